"""Which price is in force on a day. A price is never carried past the end of its row."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from math import inf
from typing import NamedTuple

from msgspec import structs

from contador.domain.core.errors import MissingPrice
from contador.domain.core.periods import Period
from contador.domain.tariffs.revisions import STATUSES, PriceRow


class Price(NamedTuple):
    name: str
    value: Decimal
    status: str | None = None
    revision: int | None = None


class Layer(NamedTuple):
    """The rows of one revision, and its position in the log if it has one."""

    rows: Sequence[PriceRow]
    revision: int | None = None

    def only(self, families: Collection[str]) -> "Layer":
        def kept(row: PriceRow) -> dict[str, Decimal]:
            return {name: value for name, value in row.prices.items() if family(name) in families}

        return self._replace(rows=[structs.replace(row, prices=kept(row)) for row in self.rows])


def family(name: str) -> str:
    """`energy` for `energy.P1`."""
    return name.partition(".")[0]


class PriceList:
    """One region's prices. A later layer covers an earlier one, and within a layer a row for the
    region covers a row for every region."""

    def __init__(
        self,
        tariff: str,
        region: str | None,
        layers: Iterable[Layer],
        sums: Mapping[str, Sequence[str]] = {},
    ) -> None:
        """`sums` names prices that may be given whole or in parts; whichever came later holds."""
        self.tariff, self.region, self._sums = tariff, region, sums
        self._rows: dict[str, list[tuple[PriceRow, int | None]]] = {}
        self._timelines: dict[str, tuple[list[date], list[Price | None]]] = {}
        for rows, revision in layers:
            for wanted in dict.fromkeys((None, region)):
                for row in rows:
                    for name in row.prices if row.region == wanted else ():
                        self._rows.setdefault(name, []).append((row, revision))

    def under(self, layers: Iterable[Layer]) -> "PriceList":
        """This list, covered by a contract's own prices."""
        covered = PriceList(self.tariff, self.region, layers, self._sums)
        covered._timelines = {
            name: self.timeline(name)
            for name in self._rows
            if name not in covered._rows and name not in self._sums
        }
        for name, rows in self._rows.items():
            covered._rows[name] = rows + covered._rows[name] if name in covered._rows else rows
        return covered

    @property
    def names(self) -> list[str]:
        return list(self._rows)

    def find(self, name: str, day: date) -> Price | None:
        days, prices = self.timeline(name)
        return prices[bisect_right(days, day) - 1]

    def on(self, name: str, day: date) -> Price:
        if price := self.find(name, day):
            return price
        raise MissingPrice(
            "rules.no_price_in_region" if self.region else "rules.no_price",
            name=name,
            tariff=self.tariff,
            region=self.region,
            day=day,
        )

    def within(self, name: str, period: Period) -> list[Price | None]:
        """Each price that holds on some day of a period, with None for days that have none."""
        days, prices = self.timeline(name)
        return prices[bisect_right(days, period.start) - 1 : bisect_right(days, period.last_day)]

    def changes(self, name: str, period: Period) -> list[date]:
        """The days inside a period on which a price takes another value, or lapses."""
        days, prices = self.timeline(name)
        inside = range(bisect_right(days, period.start), bisect_right(days, period.last_day))
        return [days[i] for i in inside if _value(prices[i]) != _value(prices[i - 1])]

    def timeline(self, name: str) -> tuple[list[date], list[Price | None]]:
        """The days on which a row starts or ends, and the price from each."""
        if name not in self._timelines:
            rows = self._rows.get(name, [])
            ends = {day for row, _ in rows for day in (row.start, row.until) if day}
            days = sorted({date.min, *ends})
            index = {day: i for i, day in enumerate(days)}
            prices: list[Price | None] = [None] * len(days)
            for row, revision in rows:
                first, stop = index[row.start], index[row.until] if row.until else len(days)
                price = Price(name, row.prices[name], row.status or None, revision)
                prices[first:stop] = [price] * (stop - first)
            self._timelines[name] = days, prices
            if name in self._sums:
                days = sorted(
                    {*days, *(d for part in self._sums[name] for d in self.timeline(part)[0])}
                )
                self._timelines[name] = days, [self._whole_or_parts(name, day) for day in days]
        return self._timelines[name]

    def _whole_or_parts(self, name: str, day: date) -> Price | None:
        whole = self.find(name, day)
        parts = [price for part in self._sums[name] if (price := self.find(part, day))]
        if len(parts) < len(self._sums[name]):
            return whole
        latest = max(parts, key=_recency)
        if whole and _recency(whole) >= _recency(latest):
            return whole
        status = max(
            (part.status for part in parts if part.status), key=STATUSES.index, default=None
        )
        return Price(name, sum((part.value for part in parts), Decimal(0)), status, latest.revision)


def _recency(price: Price) -> float:
    """A contract's or a case's own price has no revision, and outranks all that have one."""
    return price.revision or inf


def _value(price: Price | None) -> Decimal | None:
    return price.value if price else None
