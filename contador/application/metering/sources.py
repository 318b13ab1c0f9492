"""The quantities of places: from their curves or, for a meter that has none, from its registers."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import islice
from typing import NamedTuple

import numpy as np
from msgspec import structs

from contador.adapters.log.meters import stored_registers
from contador.adapters.log.store import LogView
from contador.application.metering.supply_points import SupplyPoint, used_in, whole_curve
from contador.domain.core.errors import ContadorError, MissingReadings
from contador.domain.core.messages import Text, message
from contador.domain.core.periods import DAY, wall_clock
from contador.domain.metering.curves import KVAH, KVARH, MISSING, Curve
from contador.domain.metering.meters import MeterRemoved
from contador.domain.metering.quantities import Quantities
from contador.domain.metering.registers.counting import nearest_midnight
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.registers.use import Counted, counted, counted_from_intervals
from contador.domain.metering.service_periods import (
    Meters,
    ServicePeriod,
    check_served_once,
    clipped,
    unmetered,
)
from contador.domain.metering.validation.estimates import Used, estimate_notes
from contador.tariffs_rules.measuring import Metered, measure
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
    spells = [place.spells for place, _ in supplies]
    sources = [
        _UsageSource(place, plans, own, used)
        for (place, plans), own, used in zip(supplies, spells, used_in(log, spells), strict=True)
    ]
    measured = iter(_measured([each for source in sources for each in source.metered()]))
    results = [list(islice(measured, len(source.plans))) for source in sources]
    unmeasured = [
        meters[spell.meter]
        for source, outcomes in zip(sources, results, strict=True)
        if any(isinstance(each, ContadorError) for each in outcomes)
        for spell in source.spells
    ]
    registers = stored_registers(log, unmeasured)
    found: list[BillingDeterminants | ContadorError] = []
    for source, outcomes in zip(sources, results, strict=True):
        try:
            found.append(source.use(outcomes, meters, registers))
        except ContadorError as error:
            found.append(error)
    return found


class _UsageSource:
    def __init__(
        self, place: SupplyPoint, plans: list[Plan], spells: list[ServicePeriod], used: list[Used]
    ) -> None:
        self.place, self.plans, self.spells, self._used = place, plans, spells, used
        self._curves = [_with_kvarh(each.curve) for each in used]
        self._found = Counted()

    def metered(self) -> list[Metered]:
        name = " or ".join(dict.fromkeys(each.meter for each in self.spells))
        curve = whole_curve(self.spells, self._curves, *self.place.span)
        return [Metered(name, plan, curve) for plan in self.plans]

    def use(
        self,
        outcomes: list[Quantities | ContadorError],
        meters: Meters,
        registers: Mapping[str, Registers],
    ) -> BillingDeterminants:
        found = self._found
        if any(meters[each.meter].moves for each in self.place.history):
            self._explain_moves(meters)
        quantities = [
            each if isinstance(each, Quantities) else self._by_meter(plan, each, registers)
            for plan, each in zip(self.plans, outcomes, strict=True)
        ]
        positions = list(found.positions)  # Runs that are already in order are quick to sort.
        for spell, used in zip(self.spells, self._used, strict=True):
            positions += used.positions
            found.notes += estimate_notes(spell.meter, used)
        return BillingDeterminants(quantities, sorted(dict.fromkeys(positions)), [*found.notes])

    def _explain_moves(self, meters: Meters) -> None:
        place, found, (start, end) = self.place, self._found, self.place.span
        held = dict.fromkeys(each.meter for each in place.history)
        check_served_once(meters, next(iter(held)), self.spells)
        for meter in held:
            for move, position in meters[meter].moves.items():
                removed = not self.spells and isinstance(move, MeterRemoved) and move.at <= start
                if removed or start < move.at < end:
                    found.positions.add(position)
        for spell in self.spells:
            if spell.fitted and start < spell.start < end:
                found.note(
                    message(
                        "metering.note.installed", meter=spell.meter, at=self._when(spell.start)
                    )
                )
            if spell.taken and start < spell.end < end:
                found.note(
                    message("metering.note.removed", meter=spell.meter, at=self._when(spell.end))
                )
        for first, last in unmetered(self.spells, start, end):
            found.note(
                message("metering.note.unmetered", start=self._when(first), end=self._when(last))
            )

    def _by_meter(
        self, plan: Plan, failure: ContadorError, registers: Mapping[str, Registers]
    ) -> Quantities:
        """For a plan that has no whole curve: each meter's part from what that meter has."""
        period, timezone = plan.supply.period, self.place.timezone
        start, end = period.instants(timezone)
        parts: list[Quantities] = []
        by_curve, curves = [], []
        for whole, curve in zip(self.spells, self._curves, strict=True):
            if not (spell := whole.within(start, end)):
                continue
            own = self.place.own(registers[spell.meter], spell)
            curve = curve.touching(spell.start, spell.end)
            # A curve with a gap is not passed over, but one that is too coarse for the tariff is.
            if own.cumulative and not (len(curve) and isinstance(failure, MissingReadings)):
                parts += self._from_registers(plan, own, spell)
            elif shared := self._from_long_intervals(plan, curve, spell):
                parts.append(shared)
            else:
                by_curve.append(spell)
                curves.append(curve)
        if len(by_curve) == len(clipped(self.spells, start, end)):
            raise failure
        if by_curve or not parts:
            name = " or ".join(each.meter for each in by_curve)
            [rest] = _measured([Metered(name, plan, whole_curve(by_curve, curves, start, end))])
            if isinstance(rest, ContadorError):
                raise rest
            parts.append(rest)
        return summed(parts, period)

    def _from_registers(
        self, plan: Plan, own: Registers, spell: ServicePeriod
    ) -> Iterator[Quantities]:
        period, timezone, channels = plan.supply.period, self.place.timezone, channels_read(plan)
        whole = self._keep(counted(own, spell, timezone, channels))
        if not whole.values:
            return
        quantities = from_registers(plan, period, spell.meter, whole.values)
        cuts = _read_on(plan, own, timezone) if len(self.spells) == 1 else []
        try:
            stretches = [
                stretch
                for days in (period.cut(cuts) if cuts else ())
                for part in clipped([spell], *days.instants(timezone))
                for values in [counted(own, part, timezone, channels).values]
                for stretch in from_registers(plan, days, spell.meter, values).stretches
            ]
        except ContadorError:
            # A reading on the way that lacks some register leaves the period in one piece.
            stretches = []
        whole_period = len(stretches) != len(cuts) + 1
        yield quantities if whole_period else structs.replace(quantities, stretches=stretches)

    def _from_long_intervals(
        self, plan: Plan, curve: Curve, spell: ServicePeriod
    ) -> Quantities | None:
        """Monthly intervals seldom end with the period, and are shared as registers are."""
        if plan.supply.bands:
            return None
        found = counted_from_intervals(curve, spell, self.place.timezone, channels_read(plan))
        if found is None:
            return None
        return from_registers(plan, plan.supply.period, spell.meter, self._keep(found).values)

    def _keep(self, part: Counted) -> Counted:
        self._found.positions |= part.positions
        for note in part.notes:
            self._found.note(note)
        return part

    def _when(self, at: int) -> str:
        return wall_clock(at, self.place.timezone)


def _read_on(plan: Plan, registers: Registers, timezone: str) -> list[date]:
    """The days on which a line may be cut and the meter was read, well inside the period."""
    period = plan.supply.period
    read = {nearest_midnight(each.at, timezone) for each in registers.readings}
    days = (each.start for each in plan.stretches)
    return [day for day in days if day in read and period.start + DAY < day < period.last_day]


def _measured(supplies: Sequence[Metered]) -> list[Quantities | ContadorError]:
    """With the apparent energy, where a tariff needs a power factor and has nothing better."""
    results = measure(supplies)
    for index, (each, result) in enumerate(zip(supplies, results, strict=True)):
        if KVAH in each.curve.channels and KVARH in each.plan.reads:
            curve = each.curve.touching(*each.plan.instants)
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
