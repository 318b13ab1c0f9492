"""What a mark keeps of a contract's older bills: their days, and when the last was issued."""

from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

from contador.domain.core.periods import Period

# The ordinals of a first day and of the day after the last.
_Days = tuple[int, int]


class BilledDays(NamedTuple):
    """In ordinals, so that it is plain data. `spans` are in order, and no two of them meet."""

    last_issued: int = 1
    spans: tuple[_Days, ...] = ()

    @classmethod
    def read(cls, summary: Iterable[Any]) -> "BilledDays":
        last_issued, spans = summary or cls()
        return cls(last_issued, tuple((start, until) for start, until in spans))

    @property
    def periods(self) -> list[Period]:
        return [Period(*map(date.fromordinal, span)) for span in self.spans]

    def with_bill(self, period: Period, issued: date) -> "BilledDays":
        start, until = period.start.toordinal(), period.until.toordinal()
        apart = []
        for first, stop in self.spans:
            if first <= until and start <= stop:
                start, until = min(start, first), max(until, stop)
            else:
                apart.append((first, stop))
        spans = tuple(sorted([*apart, (start, until)]))
        return BilledDays(max(self.last_issued, issued.toordinal()), spans)

    def without(self, period: Period) -> "BilledDays":
        start, until = period.start.toordinal(), period.until.toordinal()
        sides = (
            side
            for first, stop in self.spans
            for side in ((first, min(stop, start)), (max(first, until), stop))
        )
        return self._replace(spans=tuple(side for side in sides if side[0] < side[1]))
