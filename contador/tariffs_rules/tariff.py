"""A tariff as its revisions leave it, and the supplies that it makes of a contract's days."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple

from contador.domain.contracts.accounts import Agreement
from contador.domain.core.errors import Invalid, NotFound
from contador.domain.core.events import Event
from contador.domain.core.periods import Period
from contador.domain.tariffs.revisions import (
    HolidaysRevised,
    PriceRow,
    PricesRevised,
    TariffDefined,
    TariffEvent,
)
from contador.tariffs_rules.conditions import holds
from contador.tariffs_rules.days import day_in
from contador.tariffs_rules.definition import Definition, Fallback
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.prices import Layer, PriceList
from contador.tariffs_rules.proration import ByDays, Span
from contador.tariffs_rules.supply import Supply
from contador.tariffs_rules.terms import TIMEZONE, Terms

# An event and its position, which is None until it is in the log.
Revision = tuple[Event, int | None]


class _Defined(NamedTuple):
    effective: date
    definition: Definition
    revision: int | None


class Tariff:
    def __init__(
        self, code: str, revisions: Iterable[Revision], find: Callable[[str], "Tariff"]
    ) -> None:
        """`revisions` are the events of the market's stream and the tariff's, in log order.

        `find` gives another tariff, for one that falls back on its prices.
        """
        self.code, self._find = code, find
        self.revisions = list(revisions)
        shipped: dict[tuple[str, str], Revision] = {}
        own: list[Revision] = []
        for revision in self.revisions:
            fact = revision[0]
            if isinstance(fact, TariffDefined | PricesRevised) and fact.shipped:
                shipped[fact.tariff, fact.name] = revision
            elif isinstance(fact, TariffEvent):
                own.append(revision)
        # The market's sort before the tariff's, and an operator's come last, so each covers those.
        standing = [shipped[key] for key in sorted(shipped)] + own
        self._positions = sorted(position for _, position in standing if position)
        self._layers = [
            Layer(fact.rows, at) for fact, at in standing if isinstance(fact, PricesRevised)
        ]
        priced = [fact for fact, _ in standing if isinstance(fact, PricesRevised)]
        self.own_rows = [row for fact in priced if fact.tariff == code for row in fact.rows]
        self.market_rows = [row for fact in priced if fact.tariff != code for row in fact.rows]
        self._defined = [
            _Defined(fact.effective or date.min, Definition.read(fact.definition), at)
            for fact, at in standing
            if isinstance(fact, TariffDefined)
        ]
        self._holidays = [fact for fact, _ in own if isinstance(fact, HolidaysRevised)]
        self._prices: dict[tuple[str | None, int, int], PriceList] = {}

    @property
    def lenders(self) -> list[str]:
        """The tariffs whose prices it may fall back on."""
        return sorted({other.tariff for each in self.definitions for other in each.fallbacks})

    @property
    def positions(self) -> list[int]:
        """Of every revision that bears on it."""
        lent = (position for code in self.lenders for position in self._find(code)._positions)
        return sorted({*self._positions, *lent})

    @property
    def exists(self) -> bool:
        return bool(self._defined)

    @property
    def definitions(self) -> list[Definition]:
        return [each.definition for each in self._defined]

    def definitions_from(self, day: date) -> list[Definition]:
        """Those in force on some day from this one on."""
        days = {day, *(each.effective for each in self._defined if each.effective > day)}
        first = min(each.effective for each in self._defined)
        return [self.definition_on(max(each, first)) for each in sorted(days)]

    @property
    def regions(self) -> list[str]:
        """The regions that have prices of their own."""
        return sorted({row.region for rows, _ in self._layers for row in rows if row.region})

    def revised(self, facts: Iterable[Event]) -> "Tariff":
        return Tariff(self.code, [*self.revisions, *((fact, None) for fact in facts)], self._find)

    def definition_on(self, day: date = date.max) -> Definition:
        return self._defined_on(day).definition

    def prices(
        self,
        region: str | None,
        definition: Definition | None = None,
        fallback: Fallback | None = None,
    ) -> PriceList:
        """As they were given or, for a definition, with its sums and what it falls back on."""
        key = (region, id(definition), id(fallback))
        if key not in self._prices:
            layers = self._layers
            if fallback:
                lent = [each.only(fallback.prices) for each in self._find(fallback.tariff)._layers]
                layers = [*lent, *layers]
            sums = definition.sums if definition else {}
            self._prices[key] = PriceList(self.code, region, layers, sums)
        return self._prices[key]

    def holidays(self, period: Period) -> frozenset[date]:
        """Those of the years that a period touches."""
        rules = self.definition_on(period.start).holidays if self.exists else []
        years = range(period.start.year, period.last_day.year + 1)
        days = {day for rule in rules for year in years if (day := day_in(rule, year))}
        for revision in self._holidays:
            days = days.union(revision.added).difference(revision.removed)
        return frozenset(day for day in days if day.year in years)

    def plans(
        self,
        agreements: Sequence[tuple[Period, Agreement]],
        *,
        cycle: Period,
        issued: date,
        timezone: str | None,
        overrides: Sequence[Layer] = (),
    ) -> list[Plan]:
        """A plan for each run of days on which nothing changes but prorated terms."""
        dated = [
            (days, self._defined_on(days.start), agreement)
            for period, agreement in agreements
            for days in period.cut(each.effective for each in self._defined)
        ]
        plans = []
        for _, run in groupby(dated, key=lambda each: _not_prorated(each[1], each[2])):
            periods, (defined, *_), stated = zip(*run, strict=True)
            definition: Definition = defined.definition
            terms = [definition.with_defaults(each.terms | {TIMEZONE: timezone}) for each in stated]
            period = Period(periods[0].start, periods[-1].until)
            own = [Layer([PriceRow(None, date.min, None, "", stated[0].prices)])]
            span = Span(period, cycle, terms[-1])
            calendars = [each for each in definition.calendars if holds(each.when, terms[-1])]
            if definition.calendars and not calendars:
                raise Invalid(f"None of the calendars of {self.code} fits these terms.")
            prorations = (each for each in definition.prorations if holds(each.when, terms[-1]))
            supply = Supply(
                tariff=self.code,
                revision=defined.revision,
                period=period,
                cycle=cycle,
                issued=issued,
                dated_terms=list(zip(periods, terms, strict=True)),
                prices=self._prices_for(
                    definition, terms[-1], [*(own if stated[0].prices else ()), *overrides]
                ),
                bands=definition.bands,
                power_bands=definition.demand_bands,
                calendar=calendars[0] if calendars else None,
                holidays=self.holidays(period),
                proration=next((each for each in prorations if each.fits(span)), ByDays()),
                rounding=definition.rounding,
            )
            plans.append(Plan(definition, supply))
        return plans

    def _prices_for(self, definition: Definition, terms: Terms, own: list[Layer]) -> PriceList:
        fallback = next((each for each in definition.fallbacks if holds(each.when, terms)), None)
        shared = self.prices(terms.get(definition.region_term or ""), definition, fallback)
        return shared.under(own) if own else shared

    def _defined_on(self, day: date) -> _Defined:
        for defined in reversed(self._defined):
            if defined.effective <= day:
                return defined
        raise NotFound(f"The tariff {self.code} is not defined on {day}.", field="tariff")


def _not_prorated(defined: _Defined, agreement: Agreement) -> object:
    terms = defined.definition.with_defaults(agreement.terms)
    kinds = defined.definition.terms
    fixed = {name: value for name, value in terms.items() if not kinds[name].prorated}
    return defined, fixed, agreement.prices
