"""Estimates the reading of a meter that could not be read, from its recent daily use."""

from decimal import Decimal, localcontext

from contador.domain.core.errors import MissingReadings
from contador.domain.core.money import ARITHMETIC, round_half_up
from contador.domain.metering.registers.counting import RegisterTotal
from contador.domain.metering.registers.events import DEMANDS, RegistersRead, channel_of
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.service_periods import ServicePeriod

_RECENT_SECONDS = 28 * 86400


def unread_instants(registers: Registers, spell: ServicePeriod, timezone: str) -> list[int]:
    """The ends of a spell that have no reading, and the resets near it that have no last values."""
    readings = registers.readings
    names = next((each.values for each in reversed(readings) if each.at < spell.end), {})
    counters = [registers.register(name) for name in names if channel_of(name) not in DEMANDS]
    ends = [
        at
        for at, exact in ((spell.start, spell.fitted), (spell.end, spell.taken))
        if counters and all(each.edge(at, timezone, exact=exact) is None for each in counters)
    ]
    first = max((each.at for each in readings if each.at <= spell.start), default=spell.start)
    last = min((each.at for each in readings if each.at >= spell.end), default=spell.end)
    resets = (each.at for each in readings[1:] if each.restart and first < each.at <= last)
    return sorted({*ends, *(at for at in resets if (at, False) not in registers.standing)})


def estimated_reading(registers: Registers, at: int) -> RegistersRead:
    """Each register goes on at its mean rate over the last four weeks or more of real readings."""
    real = [each for each in registers.readings if each.at < at and not each.estimated]
    base = next((each for each in reversed(real) if each.values), None)
    if base is None:
        raise _too_few(registers, at)
    values = dict(base.values)
    for name in (name for name in values if channel_of(name) not in DEMANDS):
        points = [p for p in registers.register(name).points if p.at < at and not p.shown.estimated]
        earlier = [p for p in points if p.run == points[-1].run and p.at < points[-1].at]
        if not earlier:
            raise _too_few(registers, at)
        old_enough = [each for each in earlier if points[-1].at - each.at >= _RECENT_SECONDS]
        values[name] = _continued(old_enough[-1] if old_enough else earlier[0], points[-1], at)
    return RegistersRead(
        meter=registers.meter, at=at, values=values, scale=base.scale, estimated=True
    )


def _continued(first: RegisterTotal, last: RegisterTotal, at: int) -> Decimal:
    shown = last.shown
    with localcontext(ARITHMETIC):
        used = (last.total - first.total) * (at - last.at) / (last.at - first.at)
        value = round_half_up(shown.value + used / shown.scale.multiplier, shown.value)
        return value % 10**shown.scale.digits if shown.scale.digits else value


def _too_few(registers: Registers, at: int) -> MissingReadings:
    return MissingReadings(
        f"Meter {registers.meter} needs two real readings before {registers.when(at)} for that one "
        "to be estimated. Give your own figure with: contador registers record --estimated"
    )
