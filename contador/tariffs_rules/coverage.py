"""The prices that a tariff has, and the months that could not be billed for want of one."""

from datetime import date
from decimal import Decimal
from typing import Any

from msgspec import Struct, field

from contador.domain.contracts.accounts import Agreement
from contador.domain.core.errors import ContadorError
from contador.domain.core.periods import Period, add_months
from contador.domain.tariffs.revisions import STATUSES
from contador.tariffs_rules.definition import Definition
from contador.tariffs_rules.tariff import Tariff

# Prices are asked for as a contract with these values would need them.
_TYPICAL: dict[str, Any] = {"summer_starts": 5}


class Lack(Struct, frozen=True):
    """Months in a row that lack the same prices. No region means any without prices of its own."""

    region: str | None
    period: Period
    prices: list[str]


class Summary(Struct, frozen=True, kw_only=True):
    """`status` is that of its least sure price. `months_lacking` leaves taxes out of account."""

    code: str
    name: str
    currency: str
    confirmed_by: str | None
    repealed: date | None
    priced_from: date | None
    priced_until: date | None
    status: str | None
    months_lacking: int


class DatedPrice(Struct, frozen=True):
    name: str
    value: Decimal
    start: date = field(name="from")
    until: date | None
    status: str | None
    revision: int | None


def summary(tariff: Tariff, today: date) -> Summary:
    definition, (first, until) = tariff.definition_on(), _priced_span(tariff) or (None, None)
    taxes = {name for row in tariff.market_rows for name in row.prices}
    periods = {each.period for each in lacking(tariff, today) if set(each.prices) - taxes}
    return Summary(
        code=tariff.code,
        name=definition.name,
        currency=definition.currency,
        confirmed_by=definition.confirmed_by or None,
        repealed=definition.repealed,
        priced_from=first,
        priced_until=until,
        status=max((row.status for row in tariff.own_rows), key=STATUSES.index, default=None),
        months_lacking=len({day for each in periods for day in (each.start, *each.month_starts())}),
    )


def dated_prices(
    tariff: Tariff, region: str | None, day: date | None = None, *, or_latest: bool = False
) -> list[DatedPrice]:
    """Every price, or those in force on a day: with `or_latest`, else the last before it."""
    definition = tariff.definition_on()
    prices, found = tariff.prices(region, definition), []
    for name in definition.price_names():
        days, values = prices.timeline(name)
        spans: list[DatedPrice] = []
        for start, until, price in zip(days, [*days[1:], None], values, strict=True):
            if price and start <= (day or date.max):
                spans.append(
                    DatedPrice(name, price.value, start, until, price.status, price.revision)
                )
        found += (
            spans
            if day is None
            else [s for s in spans[-1:] if or_latest or day < (s.until or date.max)]
        )
    return found


def _priced_span(tariff: Tariff) -> tuple[date, date | None] | None:
    """The first day with a price of the tariff's own, and the day after the last."""
    if not (rows := tariff.own_rows):
        return None
    ends = [row.until for row in rows]
    return min(row.start for row in rows), None if None in ends else max(filter(None, ends))


def lacking(tariff: Tariff, today: date, region: str | None = None) -> list[Lack]:
    """From the first month with a price, or else this year's first, up to the present one."""
    span, stop = _priced_span(tariff), add_months(today.replace(day=1), 1)
    first = max(span[0], date(2000, 1, 1)) if span else today.replace(month=1)
    first, stop = first.replace(day=1), min(stop, tariff.definition_on().repealed or stop)
    if stop <= first:
        return []
    whole = Period(first, stop)
    months = whole.cut(whole.month_starts())
    definition = tariff.definition_on()
    term = definition.terms.get(definition.region_term or "")
    regions: list[str | None] = [*tariff.regions] or [None]
    if term and term.type == "choice":
        regions = [*term.names]
    return [
        lack for each in ([region] if region else regions) for lack in _lacks(tariff, each, months)
    ]


def _lacks(tariff: Tariff, region: str | None, months: list[Period]) -> list[Lack]:
    terms, last = _typical_terms(tariff.definition_on(), region), months[-1]
    agreements = [(last, Agreement(tariff.code, terms))]
    try:
        plan = tariff.plans(agreements, cycle=last, issued=last.until, timezone=None)[-1]
    except ContadorError:  # Its calendars are for terms other than the typical ones.
        return []
    found: list[Lack] = []
    for month in months:
        needed = dict.fromkeys(
            name for each in plan.charges for name in each.needs(plan.supply, month)
        )
        missing = [name for name in needed if not all(plan.supply.prices.within(name, month))]
        if found and (found[-1].period.until, found[-1].prices) == (month.start, missing):
            found[-1] = Lack(region, Period(found[-1].period.start, month.until), missing)
        elif missing:
            found.append(Lack(region, month, missing))
    return found


def _typical_terms(definition: Definition, region: str | None) -> dict[str, Any]:
    terms: dict[str, Any] = {}
    for name, term in definition.terms.items():
        if term.required:
            usual = {"yes_no": False, "extras": [], "name": "any"}.get(
                term.type, max(term.least, 1)
            )
            terms[name] = _TYPICAL.get(name, term.names[0] if term.names else usual)
    return terms | ({definition.region_term: region} if region and definition.region_term else {})
