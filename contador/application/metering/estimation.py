"""Estimates the gaps of a period, for one meter or for all. One that fails stops no other."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from msgspec import Struct, field

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.metering.estimator import Estimator
from contador.application.metering.meter_periods import MeterPeriod, surveys
from contador.domain.core.errors import ContadorError, ReasonRequired
from contador.domain.core.events import CommandMeta
from contador.domain.core.money import ARITHMETIC, ZERO, trimmed
from contador.domain.core.periods import Period, instant
from contador.domain.metering.blocks import unpack
from contador.domain.metering.curves import KWH
from contador.domain.metering.registers.events import RegistersRead, band_of, channel_of
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.registers.use import counted
from contador.domain.metering.service_periods import ServicePeriod
from contador.domain.metering.validation.events import (
    EstimateRule,
    ReadingCheck,
    ReadingsEstimated,
    ReviewOutcome,
    estimates_stream,
)
from contador.domain.metering.validation.extrapolating import estimated_reading, unread_instants

Estimation = ReadingsEstimated | RegistersRead


class Estimated(Struct, frozen=True):
    """What one rule gave for one meter. An estimated register reading has no intervals."""

    meter: str
    rule: EstimateRule
    scaled: bool
    start: datetime = field(name="from")
    end: datetime = field(name="until")
    intervals: int
    kwh: Decimal


class MeterFailure(Struct, frozen=True):
    meter: str
    code: str
    message: str


class EstimateRun(Struct):
    estimates: list[Estimated] = []
    failures: list[MeterFailure] = []


def estimate_gaps(
    services: Services,
    meta: CommandMeta,
    period: Period,
    *,
    meter: str | None = None,
    progress: Callable[[int], None] = lambda meters: None,
) -> CommandResult[EstimateRun]:
    """With no meter named, only those under contract."""
    if not meta.reason:
        raise ReasonRequired("To record estimates, give a reason.", field="reason")
    return execute(
        services,
        meta,
        lambda uow: _run(uow, period, meter, progress),
        returns=EstimateRun,
        content=lambda: ("estimate", period, meter),
    )


def preview_estimates(
    log: LogView,
    period: Period,
    *,
    meter: str | None = None,
    progress: Callable[[int], None] = lambda meters: None,
) -> EstimateRun:
    """The same work, on a change that is never committed."""
    return _run(UnitOfWork(log, CommandMeta(actor="preview")), period, meter, progress)


def _run(
    uow: UnitOfWork, period: Period, meter: str | None, progress: Callable[[int], None]
) -> EstimateRun:
    run = EstimateRun()
    for _, each, places in surveys(uow, period, meter):
        for survey in (s for s in places if s.place.contract or each.id == meter):
            for spell in survey.spells:
                try:
                    run.estimates += _estimate(uow, survey, spell)
                except ContadorError as error:
                    run.failures.append(MeterFailure(each.id, error.code, str(error)))
        progress(1)
    return run


def for_unread(survey: MeterPeriod, spell: ServicePeriod) -> list[RegistersRead]:
    own = survey.registers(spell)
    unread = unread_instants(own, spell, survey.timezone) if not survey.counted(spell) else []
    events = [estimated_reading(own, at) for at in unread]
    # Whatever else is wrong with the readings, such as a fall, is raised here.
    counted(_with(own, events), spell, survey.timezone, [KWH])
    return events


def record(uow: UnitOfWork, survey: MeterPeriod, events: Sequence[Estimation]) -> list[Estimated]:
    registers = survey.desk.registers[survey.meter]
    if events:
        uow.last(estimates_stream(survey.meter))
    uow.add(*events)
    for fact in events:
        registers.apply(fact)
    return [_summary(fact, registers, survey.timezone) for fact in events]


def _estimate(uow: UnitOfWork, survey: MeterPeriod, spell: ServicePeriod) -> Iterator[Estimated]:
    estimator = Estimator(survey, spell)
    if events := for_unread(survey, spell) if estimator.by_registers else estimator.for_gaps():
        yield from record(uow, survey, events)
        for each in survey.desk.reviews[survey.meter].open(spell.start, spell.end):
            inside = spell.start <= each.suspect.start and each.suspect.end <= spell.end
            if inside and each.suspect.check is ReadingCheck.GAP:
                uow.add(each.resolve(ReviewOutcome.ESTIMATED))


def _with(registers: Registers, events: list[RegistersRead]) -> Registers:
    trial = Registers(registers.meter, registers.timezone, dict(registers.standing))
    for fact in events:
        trial.apply(fact)
    return trial


def _summary(fact: Estimation, registers: Registers, timezone: str) -> Estimated:
    if isinstance(fact, ReadingsEstimated):
        curve = unpack(fact.block)
        start, end = (instant(at, timezone) for at in (fact.block.start, fact.block.end))
        kwh = curve.total() or ZERO
        return Estimated(fact.meter, fact.rule, fact.scaled, start, end, len(curve), kwh)
    rows = [each for each in registers.listed() if each.at == fact.at and each.advance]
    energy = [each for each in rows if channel_of(each.register) == KWH]
    kwh = ZERO
    for each in [each for each in energy if band_of(each.register)] or energy:
        kwh = ARITHMETIC.add(kwh, each.advance or ZERO)
    since = max(each.at for each in registers.readings if each.at < fact.at)
    start, end = instant(since, timezone), instant(fact.at, timezone)
    return Estimated(fact.meter, EstimateRule.DAILY_MEAN, False, start, end, 0, trimmed(kwh))
