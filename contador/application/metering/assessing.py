"""Records the assessed use of a stopped or tampered meter, and discards estimates."""

from decimal import Decimal

from msgspec import Struct

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.meters import linked_meters, stored_assessments, stored_registers
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.metering.meter_periods import without_contract
from contador.application.metering.registers import check_past, known_meter
from contador.application.metering.timelines import days_of, load_facts
from contador.domain.contracts.accounts import account_of
from contador.domain.core.errors import Conflict, Invalid, NotFound
from contador.domain.core.money import ZERO
from contador.domain.core.names import identifier
from contador.domain.core.periods import Period
from contador.domain.metering.assessments import AssessmentWithdrawn, UseAssessed
from contador.domain.metering.curves import KWH, LONG_SECONDS
from contador.domain.metering.meters import Meter
from contador.domain.metering.registers.events import RegistersWithdrawn, channel_of
from contador.domain.metering.registers.readings import StatedReading
from contador.domain.metering.service_periods import Meters, contract_service_periods, family_of
from contador.domain.metering.validation.estimates import standing_estimates
from contador.domain.metering.validation.events import EstimatesDiscarded, estimates_stream


class AssessedUse(Struct, frozen=True, kw_only=True):
    """`kwh` is None once it is withdrawn. `metered_kwh` is what the meter itself showed."""

    meter: str
    period: Period
    kwh: Decimal | None
    metered_kwh: Decimal
    accounts: list[str]


class DiscardedEstimates(Struct, frozen=True, kw_only=True):
    meter: str
    period: Period
    intervals: int
    readings: int
    accounts: list[str]


def assess(
    uow: UnitOfWork, meter_id: str, period: Period, values: dict[str, Decimal] | None
) -> AssessedUse:
    """With no `values`, withdraw the assessment of those days."""
    meters, meter, timezone = _find(uow, meter_id)
    start, end = period.instants(timezone)
    standing = stored_assessments(uow, (member.id for member in family_of(meters, meter.id)))
    overlapping = [
        fact
        for own in standing.values()
        for fact, _ in own
        if fact.start < end and start < fact.end
    ]
    # The meter's zone may have been another then, or have gone with a voided contract.
    same = [
        fact
        for fact in overlapping
        if fact.meter == meter.id
        and max(abs(fact.start - start), abs(fact.end - end)) < LONG_SECONDS
    ]
    kwh = None
    if values is None and same:
        uow.add(*(AssessmentWithdrawn(meter=f.meter, start=f.start, end=f.end) for f in same))
    elif others := [f for f in overlapping if (f.meter, f.start, f.end) != (meter.id, start, end)]:
        days = days_of((others[0].start, others[0].end), timezone)
        raise Conflict(
            "metering.assessed_already", meter=others[0].meter, period=days, field="from"
        )
    elif values is None:
        raise NotFound("metering.not_assessed", meter=meter.id, period=period, field="from")
    elif meter.timezone is None:
        raise Invalid("metering.assessed_without_zone", meter=meter.id, field="meter")
    else:
        check_past(uow, end, timezone)
        values = StatedReading(meter=meter.id, at=end, values=values).named_values(None)
        energy = [name for name in values if channel_of(name) == KWH]
        if not energy or (KWH in energy and len(energy) > 1):
            raise Invalid("metering.assessment_needs_energy", field="values")
        if overlapping and overlapping[0].values == values:
            raise Conflict("metering.assessed_already", meter=meter.id, period=period, field="from")
        uow.add(UseAssessed(meter=meter.id, start=start, end=end, values=values))
        kwh = sum((values[name] for name in energy), ZERO)
    [facts] = load_facts(uow.unguarded, meters, [without_contract(meter, period)])
    if (
        values is not None
        and not facts.stays
        and (meter.replacement(0) or start < min(m.at for m in meter.moves))
    ):
        raise Invalid("metering.not_there_then", meter=meter.id, period=period, field="meter")
    facts.assessments.clear()
    metered = facts.timeline().energy(start, end).kwh
    return AssessedUse(
        meter=meter.id,
        period=period,
        kwh=kwh,
        metered_kwh=metered,
        accounts=_accounts(meters, meter),
    )


def discard(uow: UnitOfWork, meter_id: str, period: Period) -> DiscardedEstimates:
    """Estimated and edited intervals of some days, and estimated readings up to their end."""
    meters, meter, timezone = _find(uow, meter_id)
    start, end = period.instants(timezone)
    [(measured, _)] = stored_curves(uow.unguarded, [CurveRequest(meter.id, start, end)])
    estimates = standing_estimates(measured, uow.stream(estimates_stream(meter.id)), start, end)
    intervals = sum(int((estimate.curve.start >= start).sum()) for estimate in estimates)
    readings = [
        RegistersWithdrawn(meter=meter.id, at=reading.at, restart=reading.restart)
        for reading in stored_registers(uow, [meter])[meter.id].readings
        if reading.estimated and start < reading.at <= end
    ]
    if not (intervals or readings):
        raise NotFound("metering.no_estimates", meter=meter.id, period=period, field="from")
    if intervals:
        uow.add(EstimatesDiscarded(meter=meter.id, start=start, end=end))
    uow.add(*readings)
    return DiscardedEstimates(
        meter=meter.id,
        period=period,
        intervals=intervals,
        readings=len(readings),
        accounts=_accounts(meters, meter),
    )


def _find(log: LogView, typed: str) -> tuple[Meters, Meter, str]:
    meter_id = identifier(typed, field="meter")
    meters = linked_meters(log, [meter_id])
    meter = known_meter(meters, meter_id)
    return meters, meter, meter.timezone or "UTC"


def _accounts(meters: Meters, meter: Meter) -> list[str]:
    return sorted(
        {account_of(held.contract) for held, _ in contract_service_periods(meters, meter.id)}
    )
