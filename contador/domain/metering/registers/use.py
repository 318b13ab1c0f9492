"""The use that a meter's registers show for some days, and what a bill should say about it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from decimal import Decimal, localcontext

from contador.domain.core.errors import MissingReadings
from contador.domain.core.messages import Message, message
from contador.domain.core.money import ARITHMETIC, ONE, ZERO, round_half_up, trimmed
from contador.domain.core.periods import instant, wall_clock
from contador.domain.metering.curves import KWH, MISSING, Curve, from_millionths
from contador.domain.metering.registers.counting import (
    BoundaryTotal,
    DialReading,
    Register,
    RegisterTotal,
    neighbours,
)
from contador.domain.metering.registers.events import DEMANDS, KW, RegistersRead, channel_of
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.service_periods import ServicePeriod

_MILLIONTH = Decimal("0.000001")
# Anything shorter than a spring day is an interval of a curve, not the span of two readings.
LONG_SECONDS = 23 * 3600


@dataclass(slots=True)
class RegisterUsage:
    """Each register's use or demand over some days, or none if one reading stands for both ends."""

    values: dict[str, Decimal] = field(default_factory=dict)
    positions: set[int] = field(default_factory=set)
    notes: list[Message] = field(default_factory=list)
    shared: bool = False

    def note(self, text: Message) -> None:
        if text not in self.notes:
            self.notes.append(text)


def register_usage(
    registers: Registers, service: ServicePeriod, timezone: str, channels: Collection[str]
) -> RegisterUsage:
    """The use between two ends, each a midnight or the instant of an installation or removal."""
    usage, shown = RegisterUsage(), []
    names = [name for name in _in_use(registers, service, timezone) if channel_of(name) in channels]
    spans = {
        name: _edges(registers, name, service, timezone)
        for name in names
        if channel_of(name) not in DEMANDS
    }
    first, last = next(span for name, span in spans.items() if channel_of(name) == KWH)
    for name, (start, end) in spans.items():
        usage.values[name] = trimmed(ARITHMETIC.subtract(end.total, start.total))
        _explain(usage, registers, name, start, end)
        _note_edges(usage, service, timezone, start, end)
        shown.append(_from_and_to(name, start.before.reading, end.after.reading))
    if first.before.at == last.after.at:
        return RegisterUsage({}, usage.positions, usage.notes)
    for name in names:
        if channel_of(name) in DEMANDS:
            _add_demand(usage, registers, name, service, first, last)
    usage.notes.insert(0, message("metering.note.registers", meter=service.meter, registers=shown))
    return usage


def usage_from_intervals(
    curve: Curve, service: ServicePeriod, timezone: str, channels: Collection[str]
) -> RegisterUsage | None:
    """The same for a curve that starts and ends with long intervals. None if it leaves a gap."""
    if not len(curve) or (curve.start[1:] != curve.end[:-1]).any():
        return None
    instants, usage = [int(curve.start[0]), *curve.end.tolist()], RegisterUsage()
    for index, edge in ((0, service.start), (-1, service.end)):
        # A missing day of daily readings is a gap, not a meter that was read a day early.
        days = 1 if curve.start[index] < edge < curve.end[index] else 2
        seconds = curve.end[index] - curve.start[index]
        if instants[index] != edge and seconds < days * LONG_SECONDS:
            return None
    for name, values in curve.channels.items():
        if name not in channels or (values == MISSING).all():
            continue
        if (values == MISSING).any():
            return None
        totals = zip(instants, [ZERO, *map(from_millionths, values.cumsum())], strict=True)
        register = Register(
            [RegisterTotal(DialReading(at, total), total, 0) for at, total in totals]
        )
        start = register.edge(service.start, timezone, exact=service.installed)
        end = register.edge(service.end, timezone, exact=service.removed)
        if start is None or end is None:
            return None
        usage.values[name] = trimmed(ARITHMETIC.subtract(end.total, start.total))
        _note_edges(usage, service, timezone, start, end)
    return usage


def _from_and_to(register: str, first: DialReading, last: DialReading) -> Message:
    values = {"register": register, "first": first.value, "last": last.value}
    if (multiplier := last.scale.multiplier) == 1:
        return message("metering.note.register", **values)
    return message("metering.note.register_multiplied", **values, multiplier=multiplier)


def _in_use(registers: Registers, service: ServicePeriod, timezone: str) -> list[str]:
    """The registers in any reading that bears on the period. One left out of some is missed."""
    readings = registers.readings
    instants = sorted({reading.at for reading in readings if _has_energy(reading)})
    sides = []
    for at, exact in service.ends:
        if (around := neighbours(instants, at, timezone, exact=exact)) is None:
            raise _unread(registers, None, instants, at, exact)
        sides.append(around)
    (before_start, _), (_, after_end) = sides
    first, last = instants[before_start], instants[after_end]
    opening = [reading for reading in readings if reading.at == first and _has_energy(reading)][-1]
    later = [reading for reading in readings if opening.key < reading.key <= (last, False)]
    names = {name for reading in later for name in reading.values}
    return sorted(names.union(name for name in opening.values if channel_of(name) not in DEMANDS))


def _has_energy(reading: RegistersRead) -> bool:
    return any(channel_of(name) == KWH for name in reading.values)


def _edges(
    registers: Registers, name: str, service: ServicePeriod, timezone: str
) -> tuple[BoundaryTotal, BoundaryTotal]:
    register, edges = registers.register(name), []
    for at, exact in service.ends:
        if (edge := register.edge(at, timezone, exact=exact)) is None:
            instants = [point.at for point in register.points]
            raise _unread(registers, name, instants, at, exact)
        edges.append(edge)
    start, end = edges
    if start.before.run != end.after.run:
        after = next(point for point in register.points if point.run > start.before.run)
        for fall in register.falls:
            if fall.reading is after.reading:
                raise MissingReadings(
                    "metering.unexplained_fall", fall=registers.describe(name, fall)
                )
        raise MissingReadings(
            "metering.reset_without_last_value",
            register=name,
            meter=service.meter,
            at=registers.when(after.at),
        )
    return start, end


def _unread(
    registers: Registers, register: str | None, instants: list[int], at: int, exact: bool
) -> MissingReadings:
    """Says which reading is needed: of one register or, with none named, of any energy."""
    earlier = [read_at for read_at in instants if read_at < at]
    if exact:
        code = "metering.register_unread_at_move" if register else "metering.unread_at_move"
    elif earlier:
        code = "metering.register_unread_since" if register else "metering.unread_since"
    else:
        code = "metering.register_unread_before" if register else "metering.unread_before"
    return MissingReadings(
        code,
        meter=registers.meter,
        register=register,
        at=registers.when(at),
        since=registers.when(earlier[-1]) if earlier else None,
        remedy=message("metering.add_or_estimate_reading" if earlier else "metering.add_reading"),
    )


def _explain(
    usage: RegisterUsage, registers: Registers, name: str, start: BoundaryTotal, end: BoundaryTotal
) -> None:
    register, first, last = registers.register(name), start.before.at, end.after.at
    for point in register.points:
        if not first <= point.at <= last or (point.reading.restart and first < last == point.at):
            continue
        usage.positions.add(point.reading.position)
        reading = {"meter": registers.meter, "at": registers.when(point.at)}
        if point.reading.estimated:
            usage.note(message("metering.note.reading_estimated", **reading))
        if point.at > first and point.rolled_over:
            usage.note(message("metering.note.rolled_over", register=name, **reading))
        if point.at > first and point.reading.restart:
            usage.note(message("metering.note.reset", **reading))
    for fall in register.falls:
        if first < fall.reading.at < last:
            usage.note(registers.describe(name, fall))


def _note_edges(
    usage: RegisterUsage,
    service: ServicePeriod,
    timezone: str,
    start: BoundaryTotal,
    end: BoundaryTotal,
) -> None:
    for at, edge in ((service.start, start), (service.end, end)):
        before, after = (wall_clock(point.at, timezone) for point in (edge.before, edge.after))
        if edge.shared:
            usage.shared = True
            usage.note(
                message(
                    "metering.note.shared_by_days", meter=service.meter, start=before, end=after
                )
            )
        elif edge.before.at != at:
            day = instant(at, timezone).date()
            usage.note(
                message("metering.note.reading_stands_for", meter=service.meter, at=before, day=day)
            )


def _add_demand(
    usage: RegisterUsage,
    registers: Registers,
    name: str,
    service: ServicePeriod,
    start: BoundaryTotal,
    end: BoundaryTotal,
) -> None:
    first, last = start.before.at, end.after.at
    readings = [reading for reading in registers.dial_readings(name) if first < reading.at <= last]
    real = [
        reading
        for reading in readings
        if not reading.restart and not (reading.estimated and reading.at < last)
    ]
    if not real or real[-1].at != last:
        raise MissingReadings(
            "metering.demand_unread", meter=service.meter, register=name, at=registers.when(last)
        )
    usage.positions.update(reading.position for reading in real)
    with localcontext(ARITHMETIC):
        values = [reading.value * reading.scale.multiplier for reading in real]
        if channel_of(name) == KW:
            usage.values[name] = trimmed(max(values))
        else:
            # An excess is the root of a sum of squares, and it is the squares that are shared.
            part = Decimal(service.end - service.start) / (last - first)
            squares = sum((value * value for value in values), ZERO)
            squares *= min(part, ONE) if start.shared or end.shared else ONE
            usage.values[name] = trimmed(round_half_up(squares.sqrt(), _MILLIONTH))
    if (start.shared or end.shared) and channel_of(name) == KW:
        since, until = registers.when(first), registers.when(last)
        usage.note(
            message("metering.note.demand_span", meter=service.meter, start=since, end=until)
        )
