"""Estimates the reading of a meter that could not be read, from its recent daily use."""

from decimal import Decimal, localcontext

from contador.domain.core.errors import MissingReadings
from contador.domain.core.money import ARITHMETIC, round_half_up
from contador.domain.metering.registers.counting import RegisterTotal
from contador.domain.metering.registers.events import DEMANDS, RegistersRead, channel_of
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.service_periods import ServicePeriod

_RECENT_SECONDS = 28 * 86400


def unread_instants(registers: Registers, service: ServicePeriod, timezone: str) -> list[int]:
    """The period's ends that have no reading, and the resets near it that have no last values."""
    readings = registers.readings
    names = next((reading.values for reading in reversed(readings) if reading.at < service.end), {})
    counters = [registers.register(name) for name in names if channel_of(name) not in DEMANDS]
    ends = [
        at
        for at, exact in service.ends
        if counters
        and all(register.edge(at, timezone, exact=exact) is None for register in counters)
    ]
    first = max(
        (reading.at for reading in readings if reading.at <= service.start), default=service.start
    )
    last = min(
        (reading.at for reading in readings if reading.at >= service.end), default=service.end
    )
    resets = (
        reading.at for reading in readings[1:] if reading.restart and first < reading.at <= last
    )
    return sorted({*ends, *(at for at in resets if (at, False) not in registers.standing)})


def estimated_reading(registers: Registers, at: int) -> RegistersRead:
    """Each register goes on at its mean rate over the last four weeks or more of real readings."""
    real = [reading for reading in registers.readings if reading.at < at and not reading.estimated]
    base = next((reading for reading in reversed(real) if reading.values), None)
    if base is None:
        raise _too_few(registers, at)
    values = dict(base.values)
    for name in (name for name in values if channel_of(name) not in DEMANDS):
        points = [point for point in registers.register(name).real_points if point.at < at]
        earlier = [
            point for point in points if point.run == points[-1].run and point.at < points[-1].at
        ]
        if not earlier:
            raise _too_few(registers, at)
        old_enough = [point for point in earlier if points[-1].at - point.at >= _RECENT_SECONDS]
        values[name] = _continued(old_enough[-1] if old_enough else earlier[0], points[-1], at)
    return RegistersRead(
        meter=registers.meter, at=at, values=values, scale=base.scale, estimated=True
    )


def _continued(first: RegisterTotal, last: RegisterTotal, at: int) -> Decimal:
    shown = last.reading
    with localcontext(ARITHMETIC):
        used = (last.total - first.total) * (at - last.at) / (last.at - first.at)
        value = round_half_up(shown.value + used / shown.scale.multiplier, shown.value)
        return value % 10**shown.scale.digits if shown.scale.digits else value


def _too_few(registers: Registers, at: int) -> MissingReadings:
    return MissingReadings(
        "metering.too_few_readings", meter=registers.meter, at=registers.when(at)
    )
