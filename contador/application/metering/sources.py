"""The quantities of supply points: from their curves or, where there is none, from registers."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import islice
from typing import NamedTuple

import numpy as np
from msgspec import structs

from contador.adapters.log.meters import stored_registers
from contador.adapters.log.store import LogView
from contador.application.metering.supply_points import (
    SupplyPoint,
    effective_curves_in,
    whole_curve,
)
from contador.domain.core.errors import ContadorError, MissingReadings
from contador.domain.core.messages import Text, message
from contador.domain.core.periods import DAY, wall_clock
from contador.domain.metering.curves import KVAH, KVARH, MISSING, Curve
from contador.domain.metering.meters import MeterRemoved
from contador.domain.metering.quantities import Quantities
from contador.domain.metering.registers.counting import nearest_midnight
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.registers.use import (
    RegisterUsage,
    register_usage,
    usage_from_intervals,
)
from contador.domain.metering.service_periods import (
    Meters,
    ServicePeriod,
    check_served_once,
    clipped,
    unmetered,
)
from contador.domain.metering.validation.estimates import EffectiveCurve, estimate_notes
from contador.tariffs_rules.measuring import MeteredSupply, measure
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.registered import (
    CAPACITIVE,
    INDUCTIVE,
    channels_read,
    from_registers,
    summed,
)


class BillingDeterminants(NamedTuple):
    """Each plan's quantities, the events that they came from, and what the bill should say."""

    quantities: list[Quantities]
    positions: list[int]
    notes: list[Text]


def measured_use(
    log: LogView, meters: Meters, supplies: Sequence[tuple[SupplyPoint, list[Plan]]]
) -> list[BillingDeterminants | ContadorError]:
    """Whole curves are measured all at once. Only the others have their registers read."""
    service_periods = [supply_point.service_periods for supply_point, _ in supplies]
    sources = [
        _UsageSource(supply_point, plans, own, used)
        for (supply_point, plans), own, used in zip(
            supplies, service_periods, effective_curves_in(log, service_periods), strict=True
        )
    ]
    measured = iter(_measured([metered for source in sources for metered in source.metered()]))
    results = [list(islice(measured, len(source.plans))) for source in sources]
    unmeasured = [
        meters[service.meter]
        for source, outcomes in zip(sources, results, strict=True)
        if any(isinstance(outcome, ContadorError) for outcome in outcomes)
        for service in source.service_periods
    ]
    registers = stored_registers(log, unmeasured)
    uses: list[BillingDeterminants | ContadorError] = []
    for source, outcomes in zip(sources, results, strict=True):
        try:
            uses.append(source.determinants(outcomes, meters, registers))
        except ContadorError as error:
            uses.append(error)
    return uses


class _UsageSource:
    def __init__(
        self,
        supply_point: SupplyPoint,
        plans: list[Plan],
        service_periods: list[ServicePeriod],
        used: list[EffectiveCurve],
    ) -> None:
        self.supply_point, self.plans, self.service_periods, self._used = (
            supply_point,
            plans,
            service_periods,
            used,
        )
        self._curves = [_with_kvarh(effective.curve) for effective in used]
        self._usage = RegisterUsage()

    def metered(self) -> list[MeteredSupply]:
        name = _any_of(list(dict.fromkeys(service.meter for service in self.service_periods)))
        curve = whole_curve(self.service_periods, self._curves, *self.supply_point.span)
        return [MeteredSupply(name, plan, curve) for plan in self.plans]

    def determinants(
        self,
        outcomes: list[Quantities | ContadorError],
        meters: Meters,
        registers: Mapping[str, Registers],
    ) -> BillingDeterminants:
        usage = self._usage
        if any(meters[service.meter].moves for service in self.supply_point.history):
            self._explain_moves(meters)
        quantities = [
            outcome if isinstance(outcome, Quantities) else self._by_meter(plan, outcome, registers)
            for plan, outcome in zip(self.plans, outcomes, strict=True)
        ]
        positions = list(usage.positions)  # Runs that are already in order are quick to sort.
        for service, used in zip(self.service_periods, self._used, strict=True):
            positions += used.positions
            usage.notes += estimate_notes(service.meter, used)
        return BillingDeterminants(quantities, sorted(dict.fromkeys(positions)), [*usage.notes])

    def _explain_moves(self, meters: Meters) -> None:
        supply_point, usage, (start, end) = self.supply_point, self._usage, self.supply_point.span
        held = dict.fromkeys(service.meter for service in supply_point.history)
        check_served_once(meters, next(iter(held)), self.service_periods)
        for meter in held:
            for move, position in meters[meter].moves.items():
                removed = (
                    not self.service_periods and isinstance(move, MeterRemoved) and move.at <= start
                )
                if removed or start < move.at < end:
                    usage.positions.add(position)
        for service in self.service_periods:
            if service.installed and start < service.start < end:
                usage.note(
                    message(
                        "metering.note.installed", meter=service.meter, at=self._when(service.start)
                    )
                )
            if service.removed and start < service.end < end:
                usage.note(
                    message(
                        "metering.note.removed", meter=service.meter, at=self._when(service.end)
                    )
                )
        for first, last in unmetered(self.service_periods, start, end):
            usage.note(
                message("metering.note.unmetered", start=self._when(first), end=self._when(last))
            )

    def _by_meter(
        self, plan: Plan, failure: ContadorError, registers: Mapping[str, Registers]
    ) -> Quantities:
        """For a plan that has no whole curve: each meter's part from what that meter has."""
        period, timezone = plan.supply.period, self.supply_point.timezone
        start, end = period.instants(timezone)
        parts: list[Quantities] = []
        by_curve, curves = [], []
        for whole, curve in zip(self.service_periods, self._curves, strict=True):
            if not (service := whole.within(start, end)):
                continue
            own = self.supply_point.own(registers[service.meter], service)
            curve = curve.touching(service.start, service.end)
            # A curve with a gap is not passed over, but one that is too coarse for the tariff is.
            if own.cumulative and not (len(curve) and isinstance(failure, MissingReadings)):
                parts += self._from_registers(plan, own, service)
            elif shared := self._from_long_intervals(plan, curve, service):
                parts.append(shared)
            else:
                by_curve.append(service)
                curves.append(curve)
        if len(by_curve) == len(clipped(self.service_periods, start, end)):
            raise failure
        if by_curve or not parts:
            name = _any_of([service.meter for service in by_curve])
            [rest] = _measured(
                [MeteredSupply(name, plan, whole_curve(by_curve, curves, start, end))]
            )
            if isinstance(rest, ContadorError):
                raise rest
            parts.append(rest)
        return summed(parts, period)

    def _from_registers(
        self, plan: Plan, own: Registers, service: ServicePeriod
    ) -> Iterator[Quantities]:
        period, timezone, channels = (
            plan.supply.period,
            self.supply_point.timezone,
            channels_read(plan),
        )
        whole = self._keep(register_usage(own, service, timezone, channels))
        if not whole.values:
            return
        quantities = from_registers(plan, period, service.meter, whole.values)
        cuts = _read_on(plan, own, timezone) if len(self.service_periods) == 1 else []
        try:
            stretches = [
                stretch
                for days in (period.cut(cuts) if cuts else ())
                for part in clipped([service], *days.instants(timezone))
                for values in [register_usage(own, part, timezone, channels).values]
                for stretch in from_registers(plan, days, service.meter, values).stretches
            ]
        except ContadorError:
            # A reading on the way that lacks some register leaves the period in one piece.
            stretches = []
        whole_period = len(stretches) != len(cuts) + 1
        yield quantities if whole_period else structs.replace(quantities, stretches=stretches)

    def _from_long_intervals(
        self, plan: Plan, curve: Curve, service: ServicePeriod
    ) -> Quantities | None:
        """Monthly intervals seldom end with the period, and are shared as registers are."""
        if plan.supply.bands:
            return None
        usage = usage_from_intervals(
            curve, service, self.supply_point.timezone, channels_read(plan)
        )
        if usage is None:
            return None
        return from_registers(plan, plan.supply.period, service.meter, self._keep(usage).values)

    def _keep(self, part: RegisterUsage) -> RegisterUsage:
        self._usage.positions |= part.positions
        for note in part.notes:
            self._usage.note(note)
        return part

    def _when(self, at: int) -> str:
        return wall_clock(at, self.supply_point.timezone)


def _any_of(meters: Sequence[str]) -> Text:
    """What a refusal calls a curve that several meters may have given."""
    return meters[0] if len(meters) == 1 else message("metering.any_of_meters", meters=meters)


def _read_on(plan: Plan, registers: Registers, timezone: str) -> list[date]:
    """The days on which a line may be cut and the meter was read, well inside the period."""
    period = plan.supply.period
    read = {nearest_midnight(reading.at, timezone) for reading in registers.readings}
    days = (stretch.start for stretch in plan.stretches)
    return [day for day in days if day in read and period.start + DAY < day < period.last_day]


def _measured(supplies: Sequence[MeteredSupply]) -> list[Quantities | ContadorError]:
    """With the apparent energy, where a tariff needs a power factor and has nothing better."""
    results = measure(supplies)
    for index, (supply, result) in enumerate(zip(supplies, results, strict=True)):
        if KVAH in supply.curve.channels and KVARH in supply.plan.reads:
            curve = supply.curve.touching(*supply.plan.instants)
            whole = (curve.channels[KVAH] != MISSING).all()
            if whole and isinstance(result, Quantities) and not result.has(KVARH):
                results[index] = structs.replace(result, kvah=curve.total(KVAH))
    return results


def _with_kvarh(curve: Curve) -> Curve:
    """The reactive energy billed is that of quadrant I less that of quadrant IV."""
    if INDUCTIVE not in curve.channels:
        return curve
    given, inductive, capacitive = map(curve.channel, (KVARH, INDUCTIVE, CAPACITIVE))
    net = np.where(
        inductive == MISSING, MISSING, inductive - np.where(capacitive == MISSING, 0, capacitive)
    )
    kvarh = np.where(given == MISSING, net, given)
    return Curve(curve.start, curve.end, curve.channels | {KVARH: kvarh})
