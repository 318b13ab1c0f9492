"""How far back a change reaches on a meter whose registers are read."""

from bisect import bisect_right
from collections.abc import Sequence

from contador.domain.core.events import Event, Recorded
from contador.domain.core.periods import ALWAYS
from contador.domain.metering.registers.events import RegistersRead
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.registers.stays import surely_counts

# A reading may stand for a midnight that is a day off.
_MARGIN_SECONDS = 2 * 86400


class Anchors:
    """The real readings before which nothing changes, whatever has happened after them.

    An advance is shared over all of its time, and a later reading may show the one before it to be
    stray. So a change reaches back to a reading, and sometimes to the one before that.
    """

    def __init__(
        self, registers: Registers, history: Sequence[Recorded[Event]], *, is_whole: bool
    ) -> None:
        """`history` has the retracted readings too: one may have stood when a bill was issued."""
        versions = [r.event for r in history if isinstance(r.event, RegistersRead)]
        self._versions = sorted(versions, key=_taken_at)
        self._real, self.is_whole = registers.real_readings, is_whole
        # A register that only a retracted reading had may have counted at the time.
        self._registers = registers
        if len(versions) > len(registers.standing):
            every = {(n, False): (version, 0) for n, version in enumerate(self._versions)}
            self._registers = Registers(registers.meter, None, every)
        self._came_in_order = self._real == versions
        self._reaches: dict[int, int] = {}

    def carry(self, at: int) -> bool:
        """Whether a reading follows an instant, so that a change there reaches further back."""
        return bool(self._versions) and at < self._versions[-1].at

    def reach_of(self, at: int) -> int:
        """The instant from which use may differ, if what is known after `at` has changed."""
        if not self.carry(at):
            return at
        last = bisect_right(self._real, at, key=_taken_at) - 1
        if last not in self._reaches:
            self._reaches[last] = self._reach_from(last)
        return min(self._reaches[last], at if last >= 0 else at - _MARGIN_SECONDS)

    def _reach_from(self, last: int) -> int:
        """`last` is the index of the last real reading that has not changed."""
        real, registers = self._real, self._registers
        if last > 0:
            later = self._later_than(real[last].at)
            if all(surely_counts(registers, real[last - 1], real[last], after) for after in later):
                return real[last].at
        for index in range(last - 1, 0, -1):
            if surely_counts(registers, *real[index - 1 : index + 2]):
                return real[index].at
        if not self.is_whole:
            return ALWAYS
        # Nothing is counted before the first reading.
        first = self._versions[0]
        return first.at if last >= 0 and first is real[0] else first.at - _MARGIN_SECONDS

    def _later_than(self, at: int) -> list[RegistersRead]:
        """Every reading that may have been the next after an instant."""
        later = self._versions[bisect_right(self._versions, at, key=_taken_at) :]
        return later[:1] if self._came_in_order else later


def _taken_at(reading: RegistersRead) -> int:
    return reading.at
