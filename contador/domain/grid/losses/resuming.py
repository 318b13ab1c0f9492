"""How far back a change to a meter's readings reaches, so that its earlier months can be kept.

An interval bears on its own time, and a register reading on the time since the one before. But a
register that falls is judged by its neighbours, and a curve that contradicts its registers is
scaled to them. Near such an *oddity*, only the meter's whole history gives the answer.
"""

from typing import NamedTuple

from contador.domain.core.periods import ALWAYS, NEVER, instant, midnight
from contador.domain.grid.losses.months import RegisterState, month_number, month_start
from contador.domain.metering.curves import Curve
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.timeline.fitting import FittedMeter

# Enough to hold the readings that are wanted of a meter that is read each month, or every other.
LOOK_BACK_SECONDS = (100 * 86400, 200 * 86400)
# Registers may take the place of a longer interval.
_LONGEST_FINE_SECONDS = 2 * 86400


class Change(NamedTuple):
    """The first instant of the intervals, and of the register readings, that are new."""

    intervals: int = NEVER
    registers: int = NEVER

    @property
    def start(self) -> int:
        return min(self)


EVERYTHING = Change(ALWAYS, ALWAYS)


class Resumption(NamedTuple):
    """The first month to work out again, and the register readings that bear on it and after."""

    month: int
    registers: Registers | None = None


def without_registers(
    change: Change, state: RegisterState | None, timezone: str
) -> Resumption | None:
    """For new intervals in months that no register reading reaches."""
    if change.registers != NEVER or change.start == ALWAYS:
        return None
    month = _month_of(change.start, timezone)
    if state and not state.odd_until < state.end <= midnight(month_start(month), timezone):
        return None
    return Resumption(month)


def with_registers(
    change: Change, state: RegisterState, recent: Registers, first: int, timezone: str
) -> Resumption | None:
    """From the month of the last reading before the change, if nothing since then is odd.

    `recent` has all the readings from the instant `first` on.
    """
    unchanged = [reading.at for reading in recent.readings if first <= reading.at < change.start]
    if not unchanged:
        return None
    month = _month_of(unchanged[-1] - 1, timezone)
    anchors = [at for at in unchanged if at <= midnight(month_start(month), timezone)]
    if not anchors or anchors[-1] <= state.odd_until:
        return None
    registers = recent.during(anchors[-1], NEVER)
    is_plain = registers.cumulative == state.names and last_odd_reading(registers) == ALWAYS
    return Resumption(month, registers) if is_plain else None


def last_odd_reading(registers: Registers) -> int:
    """One that lacks a register or does not fit. A fall to zero is odd while the zeros last."""
    names = registers.cumulative
    odd = [reading.at for reading in registers.readings if not reading.values.keys() >= {*names}]
    for register in map(registers.register, names):
        odd += [fall.reading.at for fall in register.falls]
        if register.falls or any(point.rolled_over for point in register.points):
            odd += [point.at for point in register.points if not point.reading.value]
    return max(odd, default=ALWAYS)


def last_oddity(intervals: Curve, fitted: FittedMeter) -> int:
    """The end of the last one that is met in setting some intervals between their registers."""
    coarse = intervals.end[intervals.end - intervals.start > _LONGEST_FINE_SECONDS]
    scaled = (advance.end + _LONGEST_FINE_SECONDS for advance in fitted.scaled)
    return max([last_odd_reading(fitted.registers), *coarse[-1:].tolist(), *scaled])


def _month_of(at: int, timezone: str) -> int:
    return month_number(instant(at, timezone).date())
