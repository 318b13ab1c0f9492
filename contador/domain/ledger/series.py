"""The numbers of a period's bills and credit notes, and the gaps between them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

from msgspec import Struct

from contador.domain.billing.bills import bill_number
from contador.domain.core.messages import Message, message


class NumberRange(Struct, frozen=True):
    """Both ends are included."""

    first: str
    last: str

    def __str__(self) -> str:
        return self.first if self.first == self.last else f"{self.first} – {self.last}"


class SeriesControl(Struct, frozen=True, kw_only=True):
    """`gaps` are the numbers between `first` and `last` that are booked on other days.

    That is no fault. Those up to `last` that are booked on no day are `missing`.
    """

    series: str
    count: int
    first: str
    last: str
    gaps: list[NumberRange]
    missing: list[NumberRange]
    repeated: list[NumberRange]

    def failures(self) -> Iterator[Message]:
        if self.missing:
            yield message("ledger.control.missing", numbers=[str(run) for run in self.missing])
        if self.repeated:
            yield message("ledger.control.repeated", numbers=[str(run) for run in self.repeated])


class SeriesTally:
    def __init__(self, before: Mapping[str, int] | None = None) -> None:
        """`before` has the number up to which each series is known to be whole, on other days."""
        self._before = before or {}
        self._inside: defaultdict[str, list[int]] = defaultdict(list)
        self._known: defaultdict[str, set[int]] = defaultdict(set)
        self._repeated: defaultdict[str, set[int]] = defaultdict(set)

    def add(self, number: str, *, in_period: bool) -> None:
        series, _, digits = number.rpartition("-")
        count = int(digits)
        (self._repeated if count in self._known[series] else self._known)[series].add(count)
        if in_period:
            self._inside[series].append(count)

    def result(self) -> list[SeriesControl]:
        return [self._control(series, counts) for series, counts in sorted(self._inside.items())]

    def _control(self, series: str, counts: list[int]) -> SeriesControl:
        first, last, known = min(counts), max(counts), self._known[series]
        elsewhere = known.difference(counts)
        expected = range(self._before.get(series, 0) + 1, last)
        return SeriesControl(
            series=series,
            count=len(counts),
            first=bill_number(series, first),
            last=bill_number(series, last),
            gaps=_ranges(series, (count for count in range(first, last) if count in elsewhere)),
            missing=_ranges(series, (count for count in expected if count not in known)),
            repeated=_ranges(series, sorted(self._repeated[series].intersection(counts))),
        )


def _ranges(series: str, ascending: Iterable[int]) -> list[NumberRange]:
    ranges = []
    for _, run in groupby(enumerate(ascending), key=lambda pair: pair[1] - pair[0]):
        counts = [count for _, count in run]
        ranges.append(NumberRange(bill_number(series, counts[0]), bill_number(series, counts[-1])))
    return ranges
