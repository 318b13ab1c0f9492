"""The command that validates readings: metering's checks, and the one that needs earlier bills."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from contador.application.billing.claims import recent_claims
from contador.application.billing.deviations import deviation_of, earlier_bills, may_deviate
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.metering.meter_periods import MeterPeriod
from contador.application.metering.sources import BillingDeterminants, measured_use
from contador.application.metering.validation import ValidationResult, check_meters
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period
from contador.domain.metering.validation.events import Suspect


def validate(
    services: Services,
    meta: CommandMeta,
    period: Period,
    *,
    meter: str | None = None,
    progress: Callable[[int], None] = lambda meters: None,
) -> CommandResult[ValidationResult]:
    return execute(
        services,
        meta,
        lambda uow: check_meters(uow, period, meter, _deviations, progress),
        returns=ValidationResult,
        content=lambda: ("validate", period, meter),
    )


def _deviations(meter_period: MeterPeriod) -> Iterator[Suspect]:
    """Colombia's check, of each bill that ends in the period and of the days after them."""
    context, supply_point = meter_period.context, meter_period.supply_point
    contract, days = supply_point.contract, supply_point.period
    if contract is None or not may_deviate(meter_period.own_plans):
        return
    claims = recent_claims(context.log, {contract.id: days.start})[contract.id].live
    periods = [
        claim.period for claim in claims if days.clip(claim.period.start, claim.period.until)
    ]
    if unbilled := days.clip(periods[-1].until if periods else days.start, None):
        periods.append(unbilled)
    points = [replace(supply_point, period=period) for period in periods]
    supplies = [(point, meter_period.plans(point.period)) for point in points]
    bills = earlier_bills(context.log, points, context.settings.deviation_bills)
    if not any(bills):
        return
    uses = measured_use(context.log, context.meters, supplies)
    for point, use, earlier in zip(points, uses, bills, strict=True):
        if isinstance(use, BillingDeterminants) and (
            deviation := deviation_of(point, use, earlier, context.settings)
        ):
            yield deviation.suspect
