"""Everything but the use that is needed to price some days of one supply."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any

from contador.domain.core.periods import Period
from contador.tariffs_rules.calendars import Calendar
from contador.tariffs_rules.prices import PriceList
from contador.tariffs_rules.proration import Part, Proration, Span
from contador.tariffs_rules.terms import Terms


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Supply:
    """`dated_terms` has several entries only if a prorated term changes inside the period.

    `period` is one section of the days in `bill`, which are the whole or a part of `cycle`.
    """

    tariff: str
    revision: int | None
    period: Period
    bill: Period
    cycle: Period
    issued: date
    dated_terms: list[tuple[Period, Terms]]
    prices: PriceList
    bands: list[str]
    power_bands: dict[str, list[str]]
    calendar: Calendar | None
    holidays: frozenset[date]
    holidays_in: Callable[[Period], frozenset[date]]
    proration: Proration
    rounding: Decimal
    # How the period is cut is the same for every meter, and for most of the charges.
    known_parts: dict[object, list[Part]] = field(default_factory=dict)
    # Where intervals fall on a calendar is the same for all the supplies of a tariff.
    known_layouts: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def terms(self) -> Terms:
        """The terms on the last day."""
        return self.dated_terms[-1][1]

    def parts(self, changes: Sequence[date], *, seasonal: bool = False) -> list[Part]:
        """The period as the tariff cuts it. Of a bill that is priced whole, it takes its share."""
        key = (seasonal, *changes)
        if (parts := self.known_parts.get(key)) is None:
            parts = self.known_parts[key] = self._cut(changes, seasonal=seasonal)
        return parts

    def _cut(self, changes: Sequence[date], *, seasonal: bool) -> list[Part]:
        cut = self.proration.seasonal_parts if seasonal else self.proration.parts
        if self.period == self.bill or not self.proration.prices_bill_whole:
            return cut(Span(self.period, self.cycle, self.terms), changes)
        parts = cut(Span(self.bill, self.cycle, self.terms), changes)
        return [share for part in parts if (share := part.within(self.period))]

    def terms_on(self, day: date) -> Terms:
        if len(self.dated_terms) == 1:
            return self.terms
        return next(terms for days, terms in self.dated_terms if day < days.until)

    def changes(self, aspect: Callable[[Terms], object]) -> list[date]:
        """The days on which some aspect of the terms changes."""
        return [
            days.start
            for (_, before), (days, terms) in pairwise(self.dated_terms)
            if aspect(terms) != aspect(before)
        ]

    def contracted_kw(self, day: date, band: str) -> Decimal:
        powers: tuple[Decimal, ...] = self.terms_on(day)["contracted_kw"]
        return powers[list(self.power_bands).index(band)]

    def has_band(self, band: str, days: Period) -> bool:
        """Whether any season that touches these days has the band."""
        if self.calendar is None:
            return band in self.bands
        return band in self.calendar.bands_in(days)
