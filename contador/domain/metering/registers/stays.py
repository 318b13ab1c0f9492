"""The register readings that bear on some days of a meter's stay at a supply point."""

from bisect import bisect_left, bisect_right

from msgspec import structs

from contador.domain.core.periods import ALWAYS, NEVER
from contador.domain.metering.registers.estimates import RECENT_SECONDS
from contador.domain.metering.registers.events import RegistersRead, group_of
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.service_periods import ServicePeriod


def during_stay(registers: Registers, stay: ServicePeriod) -> Registers:
    """A meter has one value at its installation: of two, the one that was recorded later."""
    own = registers.during(stay.start, stay.end)
    plain, first = (own.standing.get((stay.start, restart)) for restart in (False, True))
    if not (stay.installed and plain and first):
        return own
    (earlier, _), (later, position) = sorted((plain, first), key=lambda stored: stored[1])
    standing = {key: stored for key, stored in own.standing.items() if key[0] != stay.start}
    values = earlier.values | later.values
    standing[stay.start, True] = structs.replace(first[0], values=values), position
    return Registers(own.meter, own.timezone, standing)


def around(registers: Registers, start: int, end: int, *, to_estimate: bool = False) -> Registers:
    """Enough readings to count the time between two instants as all of them would.

    With `to_estimate`, it also has those that an estimate in that time would be made from.
    """
    if len(registers.standing) < 3:
        return registers
    real = registers.real_readings
    after = range(max(bisect_left(real, end, key=_taken_at), 1), len(real) - 1)
    last = next(
        (real[i].at for i in after if surely_counts(registers, *real[i - 1 : i + 2])), NEVER
    )
    return registers.during(counted_from(registers, start, to_estimate=to_estimate), last)


def counted_from(registers: Registers, start: int, *, to_estimate: bool = False) -> int:
    """The last reading by an instant that needs none before it, or `ALWAYS` if there is none."""
    real = registers.real_readings
    for index in range(bisect_right(real, start, key=_taken_at) - 1, 0, -1):
        before, reading = real[index - 1 : index + 1]
        later = [other for other in registers.readings if other.at > reading.at]
        # Estimates give way to the next real reading, and are next themselves until there is one.
        following = real[index + 1 : index + 2] or later or [reading]
        if all(surely_counts(registers, before, reading, after) for after in following):
            if to_estimate or any(other.made_from for other in later):
                return _estimated_from(registers, reading.at)
            return reading.at
    return ALWAYS


def _estimated_from(registers: Registers, at: int) -> int:
    real = registers.real_readings
    before = range(bisect_right(real, at - RECENT_SECONDS, key=_taken_at) - 1, 0, -1)
    return next(
        (real[i].at for i in before if surely_counts(registers, *real[i - 1 : i + 2])), ALWAYS
    )


def surely_counts(
    registers: Registers, before: RegistersRead, reading: RegistersRead, after: RegistersRead
) -> bool:
    """Whether a real reading is no stray, whatever was read beyond those on either side of it.

    Every register must climb through the three, unless its group was given up before them. One at
    zero may have lost its count.
    """
    multiplier = reading.scale.multiplier
    if reading.restart or after.restart:
        return False
    if not before.scale.multiplier == multiplier == after.scale.multiplier:
        return False
    try:
        return all(
            before.values[name] <= reading.values[name] <= after.values[name]
            and (reading.values[name] or not has_counted)
            for name, has_counted in registers.has_counted.items()
            if name in reading.values or registers.last_read[group_of(name)] >= before.at
        )
    except KeyError:
        return False


def _taken_at(reading: RegistersRead) -> int:
    return reading.at
