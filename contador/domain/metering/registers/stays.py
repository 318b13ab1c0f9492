"""The register readings that bear on some days of a meter's stay at a supply point."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise

from msgspec import structs

from contador.domain.core.periods import NEVER
from contador.domain.metering.registers.estimates import RECENT_SECONDS
from contador.domain.metering.registers.events import RegistersRead
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.service_periods import ServicePeriod

# After so many readings that rise in a row, nothing before them changes which readings count.
_SETTLING = 4
# A reading may stand for a midnight that is a day off.
MARGIN_SECONDS = 2 * 86400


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


def around(registers: Registers, start: int, end: int) -> Registers:
    """Enough readings to count the time between two instants as all of them would."""
    if len(registers.standing) <= _SETTLING:
        return registers
    readings, names = registers.readings, registers.cumulative
    real = [reading for reading in readings if not reading.estimated]
    instants = [reading.at for reading in real]
    before = bisect_left(instants, start - MARGIN_SECONDS) - 1
    estimated = before > 0 and any(r.estimated and r.at > instants[before] for r in readings)
    first = _settled_from(real, names, start, for_estimates=estimated)
    lasts = range(bisect_left(instants, end + MARGIN_SECONDS) + _SETTLING, len(real))
    last = next((real[i - 1].at for i in lasts if _rise(real[i - _SETTLING : i], names)), NEVER)
    return registers.during(first or 0, last)


def is_settled_by(registers: Registers, start: int) -> bool:
    """Whether no reading before these could change the use, or an estimate, from an instant on."""
    real = [reading for reading in registers.readings if not reading.estimated]
    return _settled_from(real, registers.cumulative, start, for_estimates=True) is not None


def _settled_from(
    real: Sequence[RegistersRead], names: Sequence[str], start: int, *, for_estimates: bool
) -> int | None:
    instants = [reading.at for reading in real]
    before = bisect_left(instants, start - MARGIN_SECONDS) - 1
    if before > 0 and for_estimates:
        before = bisect_left(instants, instants[before] - RECENT_SECONDS) - 1
    firsts = range(before - _SETTLING + 1, -1, -1)
    return next((real[i].at for i in firsts if _rise(real[i : i + _SETTLING], names)), None)


def _rise(readings: Sequence[RegistersRead], names: Sequence[str]) -> bool:
    return all(
        (not after.restart and 0 < before.values.get(name, 0) <= after.values.get(name, 0))
        or (before.values.get(name) == after.values.get(name) == 0 and any(after.values.values()))
        for before, after in pairwise(readings)
        for name in names
    )
