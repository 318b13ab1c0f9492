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
    Register,
    RegisterTotal,
    Shown,
    neighbours,
)
from contador.domain.metering.registers.events import DEMANDS, KW, RegistersRead, channel_of
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.service_periods import ServicePeriod

_MILLIONTH = Decimal("0.000001")
# Anything shorter than a spring day is an interval of a curve, not the span of two readings.
LONG_SECONDS = 23 * 3600


@dataclass(slots=True)
class Counted:
    """Each register's use or demand. It is empty if one reading stands for both ends."""

    values: dict[str, Decimal] = field(default_factory=dict)
    positions: set[int] = field(default_factory=set)
    notes: list[Message] = field(default_factory=list)
    shared: bool = False

    def note(self, text: Message) -> None:
        if text not in self.notes:
            self.notes.append(text)


def counted(
    registers: Registers, spell: ServicePeriod, timezone: str, channels: Collection[str]
) -> Counted:
    """Each end of the spell is a midnight, or else the instant of an installation or removal."""
    found, shown = Counted(), []
    names = [each for each in _in_use(registers, spell, timezone) if channel_of(each) in channels]
    spans = {
        name: _edges(registers, name, spell, timezone)
        for name in names
        if channel_of(name) not in DEMANDS
    }
    first, last = next(span for name, span in spans.items() if channel_of(name) == KWH)
    for name, (start, end) in spans.items():
        found.values[name] = trimmed(ARITHMETIC.subtract(end.total, start.total))
        _explain(found, registers, name, start, end)
        _note_edges(found, spell, timezone, start, end)
        shown.append(_from_and_to(name, start.before.shown, end.after.shown))
    if first.before.at == last.after.at:
        return Counted({}, found.positions, found.notes)
    for name in names:
        if channel_of(name) in DEMANDS:
            _add_demand(found, registers, name, spell, first, last)
    found.notes.insert(0, message("metering.note.registers", meter=spell.meter, registers=shown))
    return found


def counted_from_intervals(
    curve: Curve, spell: ServicePeriod, timezone: str, channels: Collection[str]
) -> Counted | None:
    """The same for a curve that starts and ends with long intervals. None if it leaves a gap."""
    if not len(curve) or (curve.start[1:] != curve.end[:-1]).any():
        return None
    instants, found = [int(curve.start[0]), *curve.end.tolist()], Counted()
    for index, edge in ((0, spell.start), (-1, spell.end)):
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
        register = Register([RegisterTotal(Shown(at, total), total, 0) for at, total in totals])
        start = register.edge(spell.start, timezone, exact=spell.fitted)
        end = register.edge(spell.end, timezone, exact=spell.taken)
        if start is None or end is None:
            return None
        found.values[name] = trimmed(ARITHMETIC.subtract(end.total, start.total))
        _note_edges(found, spell, timezone, start, end)
    return found


def _from_and_to(register: str, first: Shown, last: Shown) -> Message:
    values = {"register": register, "first": first.value, "last": last.value}
    if (multiplier := last.scale.multiplier) == 1:
        return message("metering.note.register", **values)
    return message("metering.note.register_multiplied", **values, multiplier=multiplier)


def _in_use(registers: Registers, spell: ServicePeriod, timezone: str) -> list[str]:
    """The registers in the readings that bear on a spell. One left out of some is then missed."""
    readings = registers.readings
    instants = sorted({each.at for each in readings if _has_energy(each)})
    ends = []
    for at, exact in ((spell.start, spell.fitted), (spell.end, spell.taken)):
        if (around := neighbours(instants, at, timezone, exact=exact)) is None:
            raise _unread(registers, None, instants, at, exact)
        ends.append(around)
    first, last = instants[ends[0][0]], instants[ends[1][1]]
    opening = [each for each in readings if each.at == first and _has_energy(each)][-1]
    later = [each for each in readings if opening.key < each.key <= (last, False)]
    names = {name for each in later for name in each.values}
    return sorted(names.union(name for name in opening.values if channel_of(name) not in DEMANDS))


def _has_energy(reading: RegistersRead) -> bool:
    return any(channel_of(name) == KWH for name in reading.values)


def _edges(
    registers: Registers, name: str, spell: ServicePeriod, timezone: str
) -> tuple[BoundaryTotal, BoundaryTotal]:
    register, edges = registers.register(name), []
    for at, exact in ((spell.start, spell.fitted), (spell.end, spell.taken)):
        if (edge := register.edge(at, timezone, exact=exact)) is None:
            instants = [point.at for point in register.points]
            raise _unread(registers, name, instants, at, exact)
        edges.append(edge)
    start, end = edges
    if start.before.run != end.after.run:
        after = next(point for point in register.points if point.run > start.before.run)
        for fall in register.falls:
            if fall.shown is after.shown:
                raise MissingReadings(
                    "metering.unexplained_fall", fall=registers.describe(name, fall)
                )
        raise MissingReadings(
            "metering.reset_without_last_value",
            register=name,
            meter=spell.meter,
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
    found: Counted, registers: Registers, name: str, start: BoundaryTotal, end: BoundaryTotal
) -> None:
    register, first, last = registers.register(name), start.before.at, end.after.at
    for point in register.points:
        if not first <= point.at <= last or (point.shown.restart and first < last == point.at):
            continue
        found.positions.add(point.shown.position)
        reading = {"meter": registers.meter, "at": registers.when(point.at)}
        if point.shown.estimated:
            found.note(message("metering.note.reading_estimated", **reading))
        if point.at > first and point.rolled_over:
            found.note(message("metering.note.rolled_over", register=name, **reading))
        if point.at > first and point.shown.restart:
            found.note(message("metering.note.reset", **reading))
    for fall in register.falls:
        if first < fall.shown.at < last:
            found.note(registers.describe(name, fall))


def _note_edges(
    found: Counted, spell: ServicePeriod, timezone: str, start: BoundaryTotal, end: BoundaryTotal
) -> None:
    for at, edge in ((spell.start, start), (spell.end, end)):
        before, after = (wall_clock(each.at, timezone) for each in (edge.before, edge.after))
        if edge.shared:
            found.shared = True
            found.note(
                message("metering.note.shared_by_days", meter=spell.meter, start=before, end=after)
            )
        elif edge.before.at != at:
            day = instant(at, timezone).date()
            found.note(
                message("metering.note.reading_stands_for", meter=spell.meter, at=before, day=day)
            )


def _add_demand(
    found: Counted,
    registers: Registers,
    name: str,
    spell: ServicePeriod,
    start: BoundaryTotal,
    end: BoundaryTotal,
) -> None:
    first, last = start.before.at, end.after.at
    readings = [each for each in registers.shown(name) if first < each.at <= last]
    real = [
        each for each in readings if not each.restart and not (each.estimated and each.at < last)
    ]
    if not real or real[-1].at != last:
        raise MissingReadings(
            "metering.demand_unread", meter=spell.meter, register=name, at=registers.when(last)
        )
    found.positions.update(each.position for each in real)
    with localcontext(ARITHMETIC):
        values = [each.value * each.scale.multiplier for each in real]
        if channel_of(name) == KW:
            found.values[name] = trimmed(max(values))
        else:
            # An excess is the root of a sum of squares, and it is the squares that are shared.
            part = Decimal(spell.end - spell.start) / (last - first)
            squares = sum((each * each for each in values), ZERO)
            squares *= min(part, ONE) if start.shared or end.shared else ONE
            found.values[name] = trimmed(round_half_up(squares.sqrt(), _MILLIONTH))
    if (start.shared or end.shared) and channel_of(name) == KW:
        since, until = registers.when(first), registers.when(last)
        found.note(message("metering.note.demand_span", meter=spell.meter, start=since, end=until))
