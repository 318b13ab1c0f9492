"""Runs the checks on a period, and keeps the queue of reviews in step with what they find."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import count, takewhile

from msgspec import Struct

from contador.adapters.log.estimates import stored_settings
from contador.adapters.log.store import UnitOfWork
from contador.application.billing.holds import deviation_of, earlier_bills, may_deviate
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.metering.estimator import Estimator
from contador.application.metering.meter_periods import MeteringContext, MeterPeriod, alone, surveys
from contador.application.metering.sources import BillingDeterminants, measured_use
from contador.domain.billing.bills import billing_stream, live_claims
from contador.domain.core.events import CommandMeta
from contador.domain.core.money import ZERO
from contador.domain.core.periods import Period, add_months, instant
from contador.domain.metering.curves import KWH
from contador.domain.metering.meters import Meter
from contador.domain.metering.registers.events import CHANNELS, DEMANDS, band_of
from contador.domain.metering.registers.use import counted_from_intervals
from contador.domain.metering.service_periods import (
    ServicePeriod,
    clipped,
    services,
    spliced,
    unmetered,
)
from contador.domain.metering.validation import checks
from contador.domain.metering.validation.events import ReadingCheck, ReviewRaised, Suspect
from contador.domain.metering.validation.scaling import steps_of

# Fewer days than this say little about a level of use.
_FEWEST_DAYS = 7


class Validated(Struct):
    """The reviews raised, and those cleared because their check no longer fails."""

    meters: int = 0
    raised: list[str] = []
    cleared: list[str] = []


def validate(
    services: Services,
    meta: CommandMeta,
    period: Period,
    *,
    meter: str | None = None,
    progress: Callable[[int], None] = lambda meters: None,
) -> CommandResult[Validated]:
    def decide(uow: UnitOfWork) -> Validated:
        result = Validated()
        for desk, each, places in surveys(uow, period, meter):
            found = [(suspect, s.timezone) for s in places for suspect in _suspects(s)]
            found += _after_contracts(desk, each, period)
            span = period.instants(places[0].timezone)
            for fact in desk.reviews[each.id].reconcile(found, *span):
                uow.add(fact)
                ids = result.raised if isinstance(fact, ReviewRaised) else result.cleared
                ids.append(fact.review)
            result.meters += 1
            progress(1)
        return result

    return execute(
        services, meta, decide, returns=Validated, content=lambda: ("validate", period, meter)
    )


def configure(
    services: Services, meta: CommandMeta, wanted: Mapping[str, str]
) -> CommandResult[dict[str, str]]:
    """Change some settings. The result is all of them."""

    def decide(uow: UnitOfWork) -> dict[str, str]:
        settings = stored_settings(uow)
        for fact in settings.change(wanted):
            uow.add(fact)
            settings = settings.with_texts(fact.settings)
        return settings.texts

    return execute(
        services, meta, decide, returns=dict[str, str], content=lambda: ("configure", wanted)
    )


def _suspects(survey: MeterPeriod) -> Iterator[Suspect]:
    for spell in survey.spells:
        yield from _of_readings(survey, spell)
    # A place's use as a whole is reviewed under the last meter that it had in those days.
    if survey.place.contract and survey.spells:
        for suspect in (*_of_levels(survey), *_of_deviations(survey)):
            spells = clipped(survey.place.history, suspect.start, suspect.end)
            if spells and spells[-1].meter == survey.meter:
                yield suspect


def _of_readings(survey: MeterPeriod, spell: ServicePeriod) -> Iterator[Suspect]:
    timezone, settings, registers = survey.timezone, survey.desk.settings, survey.registers(spell)
    start, end = survey.read_around(spell)
    around = survey.used(min(start, survey.place.span[0]), max(end, survey.place.span[1]))
    own = next(used.curve for each, used in around if each.start <= spell.start < each.end)
    falls = list(checks.falls(registers, spell.start, spell.end))
    yield from falls
    days = survey.days_of(spell.start, spell.end)
    yield from checks.spikes(own.touching(spell.start, spell.end), days, timezone, settings)
    bands_at = survey.bands_at(start, end)
    for channel in (name for name in CHANNELS if name not in DEMANDS and name in own.channels):
        steps = steps_of(registers, channel, by_band=bands_at is not None)
        steps = [each for each in steps if start <= each.start and each.end <= end]
        yield from checks.sums(own, steps, bands_at, timezone, settings)

    gaps = survey.gaps(spliced([used.curve for _, used in around]), spell)
    if not gaps or not survey.place.contract:
        return
    if not registers.cumulative or not Estimator(survey, spell).by_registers:
        yield checks.gap(gaps, timezone)
    elif not falls and not survey.counted(spell):
        message = f"A register reading is missing for the days from {days}."
        yield Suspect(ReadingCheck.GAP, spell.start, spell.end, ZERO, message, KWH)


def _of_levels(survey: MeterPeriod) -> Iterator[Suspect]:
    contract, period = survey.place.contract, survey.place.period
    assert contract
    starts = (add_months(period.start, months) for months in count(1))
    months = takewhile(lambda day: (period.until - day).days >= _FEWEST_DAYS, starts)
    for days in period.cut(months):
        if days.days < _FEWEST_DAYS or (kwh := _kwh(survey, days)) is None:
            continue
        last_year = Period(add_months(days.start, -12), add_months(days.until, -12))
        last_month = Period(add_months(days.start, -1), days.start)
        spans = (each.clip(contract.start, None) for each in (last_year, last_month))
        uses = ((_kwh(survey, s), s) for s in spans if s and s.days >= _FEWEST_DAYS)
        earlier = next(((used, span) for used, span in uses if used), None)
        yield from checks.level(kwh, days, survey.timezone, earlier, survey.desk.settings)


def _of_deviations(survey: MeterPeriod) -> Iterator[Suspect]:
    """Of each bill that ends in the period, and of the days after them as one more."""
    desk, place, contract = survey.desk, survey.place, survey.place.contract
    if contract is None or not may_deviate(survey.own_plans):
        return
    billed = [each.period for each in live_claims(desk.log.stream(billing_stream(contract.id)))]
    periods = [each for each in billed if place.period.clip(each.start, each.until)]
    if rest := place.period.clip(periods[-1].until if periods else place.period.start, None):
        periods.append(rest)
    supplies = [(replace(place, period=each), survey.plans(each)) for each in periods]
    places = [each for each, _ in supplies]
    bills = earlier_bills(desk.log, places, desk.settings.deviation_bills)
    if any(bills):
        uses = measured_use(desk.log, desk.meters, supplies)
        for each, use, earlier in zip(places, uses, bills, strict=True):
            if isinstance(use, BillingDeterminants) and (
                found := deviation_of(each, use, earlier, desk.settings)
            ):
                yield found.suspect


def _after_contracts(
    desk: MeteringContext, meter: Meter, period: Period
) -> Iterator[tuple[Suspect, str]]:
    served = [each for each in services(desk.meters, meter.id) if each[1].meter == meter.id]
    served.sort(key=lambda each: each[1].start)
    place = alone(meter, period)
    for start, end in unmetered([spell for _, spell in served], *place.span):
        ended = [held for held, spell in served if spell.end <= start]
        first, until = (instant(at, place.timezone).date() for at in (start, end))
        if ended and ended[-1].until and (days := period.clip(max(first, ended[-1].until), until)):
            kwh = _kwh(MeterPeriod(desk, meter.id, place), days, whole=False) or ZERO
            for suspect in checks.closed(kwh, days, place.timezone, ended[-1].contract):
                yield suspect, place.timezone


def _kwh(survey: MeterPeriod, days: Period, *, whole: bool = True) -> Decimal | None:
    """A place's use, if that is known for all of some days or, unless `whole`, for any of them."""
    used = survey.used(*days.instants(survey.timezone))
    joined, total = spliced([each.curve for _, each in used]), ZERO
    for spell, each in used:
        curve = each.curve
        if len(curve):
            found = None
            if curve.start[0] < spell.start or curve.end[-1] != spell.end:
                found = counted_from_intervals(curve, spell, survey.timezone, [KWH])
            if found is None and whole and joined.gaps(spell.start, spell.end):
                return None
            total += found.values[KWH] if found else curve.total() or ZERO
            continue
        if not whole:
            read = [
                r.at for r in survey.registers(spell).readings if spell.start < r.at <= spell.end
            ]
            spell = spell._replace(end=read[-1], taken=True) if read else spell
        if (found := survey.counted(spell)) is None:
            return None
        banded = [value for name, value in found.values.items() if band_of(name)]
        total += sum(banded or found.values.values(), ZERO)
    return total if used else None
