"""Which meter measured a supply point when, found by following exchanges from its contract's."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from contador.domain.core.errors import Conflict
from contador.domain.core.periods import midnight, wall_clock
from contador.domain.metering.curves import ESTIMATED, KWH, MISSING, Curve
from contador.domain.metering.meters import Meter, MeterAssigned, MeterInstalled, MeterRemoved

ALWAYS, NEVER = -(2**62), 2**62
_QUARTER_SECONDS = 900

# Meters by id, with all those that exchanges link them to.
Meters = Mapping[str, Meter]


class ServicePeriod(NamedTuple):
    """A meter's time at a place. It may have been `fitted` at the start, or `taken` at the end."""

    meter: str
    start: int
    end: int
    fitted: bool = False
    taken: bool = False

    def within(self, start: int, end: int) -> "ServicePeriod | None":
        first, stop = max(self.start, start), min(self.end, end)
        fitted, taken = self.fitted and self.start >= start, self.taken and self.end <= end
        return ServicePeriod(self.meter, first, stop, fitted, taken) if first < stop else None


def clipped(spells: Sequence[ServicePeriod], start: int, end: int) -> list[ServicePeriod]:
    return [part for spell in spells if (part := spell.within(start, end))]


def in_service(meter: Meter) -> list[ServicePeriod]:
    """A meter is taken to be in service unless the log says otherwise."""
    spells, start = [], ALWAYS
    for move in meter.moves:
        if isinstance(move, MeterInstalled):
            start = move.at
        elif isinstance(move, MeterRemoved):
            spells.append(ServicePeriod(meter.id, start, move.at, start != ALWAYS, True))
            start = NEVER
    return (
        spells
        if start == NEVER
        else [*spells, ServicePeriod(meter.id, start, NEVER, start != ALWAYS)]
    )


def spells_from(meters: Meters, meter: str, since: int) -> list[ServicePeriod]:
    """In order, all the spells at the place where a meter was at an instant."""
    spells: list[ServicePeriod] = []
    while True:
        replaced = meters[meter].replacement(since)
        stop = replaced.at if replaced else NEVER
        spells += [each for each in in_service(meters[meter]) if since < each.end <= stop]
        if replaced is None:
            return spells
        meter, since = replaced.successor, replaced.at


def family_of(meters: Meters, meter: str) -> list[Meter]:
    """A meter and all those that exchanges link it to."""
    ids = [meter]
    for each in ids:
        ids += [other for other in dict.fromkeys(meters[each].neighbours) if other not in ids]
    return [meters[each] for each in ids]


def services(meters: Meters, meter: str) -> Iterator[tuple[MeterAssigned, ServicePeriod]]:
    """Each spell in which a meter, or one that is linked to it, served a contract."""
    for member in family_of(meters, meter):
        for held in member.assignments.values():
            start = midnight(held.effective, held.timezone)
            end = midnight(held.until, held.timezone) if held.until else NEVER
            for spell in clipped(spells_from(meters, member.id, start), start, end):
                yield held, spell


def check_served_once(
    meters: Meters, meter: str, spells: Sequence[ServicePeriod] | None = None
) -> None:
    """Refuse a meter that exchanges leave with two contracts at once: ever, or in some spells."""
    for (one, first), (other, second) in combinations(services(meters, meter), 2):
        shared = first.meter == second.meter and first.within(second.start, second.end)
        if shared and (
            spells is None
            or any(s.meter == shared.meter and shared.within(s.start, s.end) for s in spells)
        ):
            raise Conflict(
                f"Through an exchange, meter {shared.meter} would serve both contract "
                f"{one.contract} and contract {other.contract} on "
                f"{wall_clock(shared.start, one.timezone)}. One of the two must end first.",
                field="meter",
            )


def unmetered(spells: Sequence[ServicePeriod], start: int, end: int) -> list[tuple[int, int]]:
    """The stretches between two instants in which no meter was in place."""
    edges = np.array([(each.start, each.end) for each in spells], np.int64).reshape(-1, 2)
    return Curve(edges[:, 0], edges[:, 1], {}).gaps(start, end)


def spliced(curves: Sequence[Curve]) -> Curve:
    """One curve from those of successive meters, each cut to the intervals that touch its spell.

    Both meters record a part of the interval in which they are exchanged, so those are added up.
    """
    whole = Curve.joined(curves)
    if len(curves) < 2 or not len(whole):
        return whole
    reach = np.maximum.accumulate(whole.end)
    firsts = np.flatnonzero(np.concatenate(([True], whole.start[1:] >= reach[:-1])))
    channels = {}
    for name, values in whole.channels.items():
        if name == ESTIMATED:
            channels[name] = np.maximum.reduceat(values, firsts)
        else:
            sums = np.add.reduceat(np.where(values == MISSING, 0, values), firsts)
            channels[name] = np.where(np.minimum.reduceat(values, firsts) == MISSING, MISSING, sums)
    return Curve(whole.start[firsts], np.maximum.reduceat(whole.end, firsts), channels)


def with_zeros(curve: Curve, stretches: Sequence[tuple[int, int]]) -> Curve:
    """A curve with no use in whatever it leaves uncovered of some stretches."""
    pieces = [curve]
    for start, end in (gap for stretch in stretches for gap in curve.gaps(*stretch)):
        quarters = np.arange(start - start % _QUARTER_SECONDS, end, _QUARTER_SECONDS)
        edges = np.concatenate(([start], quarters[1:], [end]))
        zeros = np.zeros(len(edges) - 1, np.int64)
        # A channel that was never read must not come to look half read.
        read = (name for name, values in curve.channels.items() if (values != MISSING).any())
        pieces.append(Curve(edges[:-1], edges[1:], dict.fromkeys((KWH, *read), zeros)))
    return Curve.joined(pieces)
