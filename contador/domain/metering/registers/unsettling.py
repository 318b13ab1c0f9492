"""How far back a change reaches on a meter whose registers are read."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise

from contador.domain.core.events import Event, Recorded
from contador.domain.core.periods import ALWAYS
from contador.domain.core.retractions import in_force
from contador.domain.metering.registers.events import DEMANDS, RegistersRead, channel_of
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.registers.stays import MARGIN_SECONDS

# Whether a reading counts depends on at most so many before it, if they all climb.
_CLIMBING = 3


class Anchors:
    """The real readings before which nothing changes, whatever has happened after them.

    An advance is shared over all of its time, and a later reading may show the one before it to be
    stray. So a change reaches back to a reading, and sometimes to the one before that.
    """

    def __init__(self, meter: str, history: Sequence[Recorded[Event]], *, is_whole: bool) -> None:
        """`history` has the retractions too: a reading may have stood when a bill was issued."""
        versions = [r.event for r in history if isinstance(r.event, RegistersRead)]
        versions.sort(key=lambda reading: reading.at)
        self._first = versions[0].at if versions and is_whole else ALWAYS
        self._last = versions[-1].at if versions else ALWAYS
        standing = Registers.of(meter, in_force(list(history))).readings
        real = [reading for reading in standing if not reading.estimated]
        self._anchors = sorted(_anchors(real, versions, is_whole=is_whole))

    def reach_of(self, at: int) -> int:
        """The instant from which use may differ, if what is known after `at` has changed."""
        if at >= self._last:
            return at
        if before := bisect_right(self._anchors, at, key=lambda anchor: anchor[0]):
            return self._anchors[before - 1][1]
        return min(at, self._first) - MARGIN_SECONDS


class _LaterReadings:
    """The bounds of all that was ever read after some instant."""

    def __init__(self) -> None:
        self.lowest: dict[str, Decimal] = {}
        self.highest: dict[str, Decimal] = {}
        self.multipliers: set[Decimal] = set()
        self.has_restart = False

    def add(self, reading: RegistersRead) -> None:
        for name, value in _counted(reading).items():
            self.lowest[name] = min(value, self.lowest.get(name, value))
            self.highest[name] = max(value, self.highest.get(name, value))
        self.multipliers.add(reading.scale.multiplier)
        self.has_restart |= reading.restart

    def wake_a_register_of(self, reading: RegistersRead) -> bool:
        """One that it lacks or has at zero may have been read long before, or lost its count."""
        return any(
            name not in reading.values or (most and not reading.values[name])
            for name, most in self.highest.items()
        )

    def climb_from(self, reading: RegistersRead) -> bool:
        return (
            not self.has_restart
            and self.multipliers <= {reading.scale.multiplier}
            and all(reading.values[name] <= least for name, least in self.lowest.items())
        )


def _anchors(
    real: Sequence[RegistersRead], versions: Sequence[RegistersRead], *, is_whole: bool
) -> Iterator[tuple[int, int]]:
    """Each anchor's instant, and how far back a change after it reaches."""
    later, unseen = _LaterReadings(), list(versions)
    for index, reading in reversed(list(enumerate(real))):
        while unseen and unseen[-1].at > reading.at:
            later.add(unseen.pop())
        run = real[max(index - _CLIMBING, 0) : index + 1]
        restarts = [place for place, earlier in enumerate(run) if earlier.restart]
        run = run[restarts[-1] :] if restarts else run
        begins_count = bool(restarts) or (is_whole and index < _CLIMBING)
        is_long_enough = begins_count or len(run) > _CLIMBING
        if not (is_long_enough and all(_climbs(*step) for step in pairwise(run))):
            continue
        if later.wake_a_register_of(reading):
            yield reading.at, reading.at if _starts_from_zero(run, later) else ALWAYS
        else:
            yield reading.at, reading.at if later.climb_from(reading) else run[-2:][0].at


def _starts_from_zero(run: Sequence[RegistersRead], later: _LaterReadings) -> bool:
    """The zeros of a meter that has just been installed are no lost count."""
    return len(run) == 1 and later.highest.keys() <= run[0].values.keys()


def _climbs(before: RegistersRead, after: RegistersRead) -> bool:
    earlier, later = _counted(before), _counted(after)
    return (
        earlier.keys() == later.keys()
        and before.scale.multiplier == after.scale.multiplier
        and all(earlier[name] <= value for name, value in later.items())
    )


def _counted(reading: RegistersRead) -> dict[str, Decimal]:
    return {
        name: value for name, value in reading.values.items() if channel_of(name) not in DEMANDS
    }
