"""A period's use from registers, as edition 1 found it."""

from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

from contador.domain.core.errors import MissingReadings
from contador.domain.core.money import ONE, ZERO, round_half_up, trimmed
from contador.domain.core.periods import instant
from contador.domain.metering.curves import KWH, MISSING, Curve, from_millionths
from contador.domain.metering.registers.counting import (
    DialReading,
    Register,
    RegisterTotal,
    nearest_midnight,
    neighbours,
)
from contador.domain.metering.registers.events import DEMANDS, KW, channel_of
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.service_periods import ServicePeriod

_LONG_SECONDS = 23 * 3600


class _Edge(NamedTuple):
    """The use counted up to an instant: that of one reading, or else shared between two."""

    total: Decimal
    before: RegisterTotal
    after: RegisterTotal


def register_values(
    registers: Registers, service: ServicePeriod, timezone: str, channels: Collection[str]
) -> tuple[dict[str, Decimal], set[int]]:
    """Each register's use or demand, and the positions of the readings behind them."""
    values, positions, spans = {}, set[int](), {}
    names = [name for name in _in_use(registers, service, timezone) if channel_of(name) in channels]
    for name in (name for name in names if channel_of(name) not in DEMANDS):
        register = Register.of(_without_superseded(registers.dial_readings(name)))
        start, end = spans[name] = _edges(register, service, timezone)
        values[name], first, last = trimmed(end.total - start.total), start.before.at, end.after.at
        positions.update(
            point.reading.position
            for point in register.points
            if first <= point.at <= last
            and not (point.reading.restart and first < last == point.at)
        )
    start, end = next(span for name, span in spans.items() if channel_of(name) == KWH)
    first, last = start.before.at, end.after.at
    if first == last:
        return {}, positions
    for name in (name for name in names if channel_of(name) in DEMANDS):
        read = [
            reading
            for reading in registers.dial_readings(name)
            if first < reading.at <= last
            and not reading.restart
            and not (reading.estimated and reading.at < last)
        ]
        if not read or read[-1].at != last:
            raise _unread(service)
        positions.update(reading.position for reading in read)
        shown = [reading.value * reading.scale.multiplier for reading in read]
        if channel_of(name) == KW:
            values[name] = trimmed(max(shown))
            continue
        squares = sum((value * value for value in shown), ZERO)
        if start.before is not start.after or end.before is not end.after:
            squares *= min(Decimal(service.end - service.start) / (last - first), ONE)
        values[name] = trimmed(round_half_up(squares.sqrt(), Decimal("0.000001")))
    return values, positions


def long_interval_values(
    curve: Curve, service: ServicePeriod, timezone: str, channels: Collection[str]
) -> dict[str, Decimal] | None:
    """The same for a curve that starts and ends with long intervals. None if it leaves a gap."""
    if not len(curve) or (curve.start[1:] != curve.end[:-1]).any():
        return None
    instants, used = [int(curve.start[0]), *curve.end.tolist()], {}
    for index, edge in ((0, service.start), (-1, service.end)):
        days = 1 if curve.start[index] < edge < curve.end[index] else 2
        if instants[index] != edge and curve.end[index] - curve.start[index] < days * _LONG_SECONDS:
            return None
    for name, values in curve.channels.items():
        if name not in channels or (values == MISSING).all():
            continue
        if (values == MISSING).any():
            return None
        totals = zip(instants, [ZERO, *map(from_millionths, values.cumsum())], strict=True)
        points = [RegisterTotal(DialReading(at, total), total, 0) for at, total in totals]
        try:
            start, end = _edges(Register(points), service, timezone)
        except MissingReadings:
            return None
        used[name] = trimmed(end.total - start.total)
    return used


def _in_use(registers: Registers, service: ServicePeriod, timezone: str) -> list[str]:
    readings = registers.readings
    with_energy = [r for r in readings if any(channel_of(name) == KWH for name in r.values)]
    instants = sorted({reading.at for reading in with_energy})
    start, end = (neighbours(instants, at, timezone, exact=exact) for at, exact in service.ends)
    if start is None or end is None:
        raise _unread(service)
    opening = [reading for reading in with_energy if reading.at == instants[start[0]]][-1]
    later = [
        reading for reading in readings if opening.key < reading.key <= (instants[end[1]], False)
    ]
    names = {name for reading in later for name in reading.values}
    return sorted(names.union(name for name in opening.values if channel_of(name) not in DEMANDS))


def _edges(register: Register, service: ServicePeriod, timezone: str) -> tuple[_Edge, _Edge]:
    edges = []
    for at, exact in service.ends:
        around = neighbours([point.at for point in register.points], at, timezone, exact=exact)
        if around is None:
            raise _unread(service)
        before, after = (register.points[index] for index in around)
        share = ZERO
        if before is not after:
            first, last = (nearest_midnight(point.at, timezone) for point in (before, after))
            step, days = after.total - before.total, (instant(at, timezone).date() - first).days
            share = min(
                round_half_up(step * days / (last - first).days, Decimal("0.001")), step, key=abs
            )
        edges.append(_Edge(before.total + share, before, after))
    if edges[0].before.run != edges[1].after.run:
        raise _unread(service)
    return edges[0], edges[1]


def _without_superseded(readings: Sequence[DialReading]) -> list[DialReading]:
    """An estimate gave way to a real reading that followed it, or that it was made without."""
    kept: list[DialReading] = []
    newest_real = 0
    for reading in readings:
        if not reading.estimated:
            newest_real = reading.position
            while kept and kept[-1].estimated and not (reading.restart or kept[-1].restart):
                kept.pop()
        if not reading.estimated or reading.restart or reading.position >= newest_real:
            kept.append(reading)
    # Counted as real readings, so that one which falls breaks the count, as it then did.
    return [reading._replace(estimated=False) for reading in kept]


def _unread(service: ServicePeriod) -> MissingReadings:
    return MissingReadings("audit.readings_do_not_reach", meter=service.meter)
