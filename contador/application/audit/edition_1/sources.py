"""A bill's quantities as edition 1 found them: from a whole curve, or else meter by meter."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import islice

from msgspec import structs

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.store import LogView
from contador.application.audit.edition_1.registers import long_interval_values, register_values
from contador.application.metering.findings import Findings
from contador.application.metering.sources import BillingDeterminants, measured_curves
from contador.application.metering.supply_points import SupplyPoint, each_once, whole_curve
from contador.application.metering.timelines import with_kvarh
from contador.domain.core.errors import ContadorError, MissingReadings
from contador.domain.core.money import ZERO
from contador.domain.core.periods import DAY, Period
from contador.domain.metering.curves import KWH
from contador.domain.metering.meters import MeterRemoved
from contador.domain.metering.quantities import ByBand, Quantities, Stretch
from contador.domain.metering.registers.counting import nearest_midnight
from contador.domain.metering.registers.events import KW, band_of, channel_of, registers_stream
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.service_periods import Meters, ServicePeriod, clipped
from contador.domain.metering.validation.estimates import EffectiveCurve, standing_estimates
from contador.domain.metering.validation.events import estimates_stream
from contador.tariffs_rules.measuring import MeteredSupply
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.registered import CHANNELS_OF, channels_read, from_registers


def measured_use(
    log: LogView, meters: Meters, supplies: Sequence[tuple[SupplyPoint, list[Plan]]]
) -> list[BillingDeterminants | ContadorError]:
    wanted = [CurveRequest(*s[:3]) for point, _ in supplies for s in point.service_periods]
    histories = log.streams(estimates_stream(request.meter) for request in wanted)
    used = (
        EffectiveCurve(curve, estimates, positions + [estimate.position for estimate in estimates])
        for (meter, start, end), (curve, positions) in zip(
            wanted, stored_curves(log, wanted), strict=True
        )
        for estimates in [standing_estimates(curve, histories[estimates_stream(meter)], start, end)]
    )
    sources = [
        _Source(log, point, plans, each_once(own, islice(used, len(own))))
        for point, plans in supplies
        for own in [point.service_periods]
    ]
    measured = iter(measured_curves([metered for source in sources for metered in source.metered]))
    uses: list[BillingDeterminants | ContadorError] = []
    for source in sources:
        outcomes = list(islice(measured, len(source.metered)))
        try:
            uses.append(source.determinants(outcomes, meters))
        except ContadorError as error:
            uses.append(error)
    return uses


class _Source:
    def __init__(
        self, log: LogView, point: SupplyPoint, plans: list[Plan], used: list[EffectiveCurve]
    ) -> None:
        self._log, self._point, self._services = log, point, point.service_periods
        self._curves = [with_kvarh(effective.curve) for effective in used]
        self._positions = {position for effective in used for position in effective.positions}
        curve = whole_curve(self._services, self._curves, *point.span)
        self.metered = [
            MeteredSupply(point.history[0].meter if point.history else "", plan, curve)
            for plan in plans
        ]

    def determinants(
        self, outcomes: list[Quantities | ContadorError], meters: Meters
    ) -> BillingDeterminants:
        start, end = self._point.span
        self._positions.update(
            position
            for service in self._point.history
            for move, position in meters[service.meter].moves.items()
            if start < move.at < end
            or (not self._services and isinstance(move, MeterRemoved) and move.at <= start)
        )
        quantities = [
            outcome if isinstance(outcome, Quantities) else self._by_meter(metered.plan, outcome)
            for metered, outcome in zip(self.metered, outcomes, strict=True)
        ]
        return BillingDeterminants(quantities, sorted(self._positions), [], Findings())

    def _by_meter(self, plan: Plan, failure: ContadorError) -> Quantities:
        period, timezone = plan.supply.period, self._point.timezone
        start, end = period.instants(timezone)
        parts: list[Quantities] = []
        by_curve, curves = [], []
        for whole, curve in zip(self._services, self._curves, strict=True):
            if not (service := whole.within(start, end)):
                continue
            stay = next(s for s in self._point.history if s.start <= service.start < s.end)
            stored = Registers.of(service.meter, self._log.stream(registers_stream(service.meter)))
            own, curve = (
                stored.during(stay.start, stay.end),
                curve.touching(service.start, service.end),
            )
            if own.cumulative and not (len(curve) and isinstance(failure, MissingReadings)):
                parts += self._from_registers(plan, own, service)
            elif not plan.supply.bands and (
                values := long_interval_values(curve, service, timezone, channels_read(plan))
            ):
                parts.append(_quantities(plan, period, service.meter, values))
            else:
                by_curve.append(service)
                curves.append(curve)
        if len(by_curve) == len(clipped(self._services, start, end)):
            raise failure
        if by_curve or not parts:
            [rest] = measured_curves(
                [MeteredSupply("", plan, whole_curve(by_curve, curves, start, end))]
            )
            if isinstance(rest, ContadorError):
                raise rest
            parts.append(rest)
        return parts[0] if len(parts) == 1 else _as_one_stretch(parts, period)

    def _from_registers(
        self, plan: Plan, own: Registers, service: ServicePeriod
    ) -> list[Quantities]:
        period, timezone, channels = plan.supply.period, self._point.timezone, channels_read(plan)
        values, positions = register_values(own, service, timezone, channels)
        self._positions |= positions
        if not values:
            return []
        quantities = _quantities(plan, period, service.meter, values)
        read = {nearest_midnight(reading.at, timezone) for reading in own.readings}
        starts = (stretch.start for stretch in plan.stretches if len(self._services) == 1)
        cuts = [day for day in starts if day in read and period.start + DAY < day < period.last_day]
        try:
            stretches = [
                stretch
                for days in (period.cut(cuts) if cuts else ())
                for part in clipped([service], *days.instants(timezone))
                for values, _ in [register_values(own, part, timezone, channels)]
                for stretch in _quantities(plan, days, service.meter, values).stretches
            ]
        except ContadorError:
            stretches = []
        in_pieces = len(stretches) == len(cuts) + 1
        return [structs.replace(quantities, stretches=stretches) if in_pieces else quantities]


def _quantities(plan: Plan, days: Period, meter: str, values: Mapping[str, Decimal]) -> Quantities:
    """A channel's bands outranked its register for all hours only if the tariff had bands."""
    banded = {channel_of(name) for name in values if band_of(name)}
    both = {channel for channel in banded if channel in values}
    by_band = bool(plan.supply.bands)
    kept = {
        name: value
        for name, value in values.items()
        if channel_of(name) not in both
        or bool(band_of(name)) == (by_band and channel_of(name) != "kvah")
    }
    if not kept:
        raise MissingReadings("audit.readings_do_not_reach", meter=meter)
    totals = {
        c for c in both if values[c] == sum(v for n, v in values.items() if channel_of(n) == c != n)
    }
    return from_registers(plan, days, meter, kept, whole=totals - {KW})


def _as_one_stretch(parts: Sequence[Quantities], period: Period) -> Quantities:
    stretches = [stretch for part in parts for stretch in part.stretches]
    totals: dict[str, ByBand] = {}
    for name in (KWH, *CHANNELS_OF):
        measured = [getattr(stretch, name) for stretch in stretches]
        if None not in measured:
            total = totals[name] = {}
            for band, value in (item for by_band in measured for item in by_band.items()):
                so_far = total.get(band, ZERO)
                total[band] = max(so_far, value) if name == KW else so_far + value
    apparent = [part.kvah for part in parts if part.kvah is not None]
    return Quantities(
        [Stretch(period, **totals)],
        kvah=sum(apparent, ZERO) if len(apparent) == len(parts) else None,
        demand_minutes=max(part.demand_minutes or 0 for part in parts) or None,
    )
