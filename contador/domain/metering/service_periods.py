"""Which meter measured a supply point when, found by following exchanges from its contract's."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from contador.domain.core.errors import Conflict
from contador.domain.core.periods import ALWAYS, NEVER, midnight, wall_clock
from contador.domain.metering.curves import ESTIMATED, KWH, MISSING, Curve
from contador.domain.metering.meters import (
    Meter,
    MeterAssigned,
    MeterInstalled,
    MeterRemoved,
)

_QUARTER_SECONDS = 900

# Meters by id, with all those that exchanges link them to.
Meters = Mapping[str, Meter]


class ServicePeriod(NamedTuple):
    """A meter's time at a supply point. It may start with an installation or end with a removal."""

    meter: str
    start: int
    end: int
    installed: bool = False
    removed: bool = False

    @property
    def ends(self) -> tuple[tuple[int, bool], tuple[int, bool]]:
        """Its start and its end, each with whether the meter was moved at that very instant."""
        return (self.start, self.installed), (self.end, self.removed)

    def within(self, start: int, end: int) -> "ServicePeriod | None":
        first, stop = max(self.start, start), min(self.end, end)
        if first >= stop:
            return None
        installed, removed = (
            self.installed and self.start >= start,
            self.removed and self.end <= end,
        )
        return ServicePeriod(self.meter, first, stop, installed, removed)


def clipped(service_periods: Sequence[ServicePeriod], start: int, end: int) -> list[ServicePeriod]:
    return [part for service in service_periods if (part := service.within(start, end))]


def in_service(meter: Meter) -> list[ServicePeriod]:
    """A meter is taken to be in service unless the log says otherwise."""
    service_periods, start = [], ALWAYS
    for move in meter.moves:
        if isinstance(move, MeterInstalled):
            start = move.at
        elif isinstance(move, MeterRemoved):
            service_periods.append(ServicePeriod(meter.id, start, move.at, start != ALWAYS, True))
            start = NEVER
    if start != NEVER:
        service_periods.append(ServicePeriod(meter.id, start, NEVER, start != ALWAYS))
    return service_periods


def service_periods_from(meters: Meters, meter: str, since: int) -> list[ServicePeriod]:
    """In order, all the service periods at a meter's supply point from an instant on.

    The meter need not be the one that was there then: a contract may name its successor.
    """
    return service_periods_on_from(meters, meter_there(meters, meter, since), since)


def meter_there(meters: Meters, meter: str, at: int) -> str:
    """The meter that was, at an instant, where this one was then or was next put."""
    followed = set()
    while meter not in followed:
        followed.add(meter)
        stay = next((service for service in in_service(meters[meter]) if at < service.end), None)
        replaced = {move.at: move.replaces for move in meters[meter].installations}
        if stay is None or stay.start <= at or not (earlier := replaced[stay.start]):
            break
        # One that was itself moved here from elsewhere did not serve this place before that.
        if (left := meters[earlier].replacement(at)) is None or left.successor != meter:
            break
        meter = earlier
    return meter


def service_periods_on_from(meters: Meters, meter: str, since: int) -> list[ServicePeriod]:
    """Those of the meter that was in place at an instant, and of its successors."""
    service_periods: list[ServicePeriod] = []
    while True:
        replaced = meters[meter].replacement(since)
        stop = replaced.at if replaced else NEVER
        service_periods += [
            service for service in in_service(meters[meter]) if since < service.end <= stop
        ]
        if replaced is None:
            return service_periods
        meter, since = replaced.successor, replaced.at


def family_of(meters: Meters, meter: str) -> list[Meter]:
    """A meter and all those that exchanges link it to."""
    ids = [meter]
    for linked in ids:
        ids += [other for other in dict.fromkeys(meters[linked].neighbours) if other not in ids]
    return [meters[linked] for linked in ids]


def contract_service_periods(
    meters: Meters, meter: str
) -> Iterator[tuple[MeterAssigned, ServicePeriod]]:
    """Each period in which a meter, or one that is linked to it, served a contract."""
    for member in family_of(meters, meter):
        for held in member.assignments.values():
            start = midnight(held.effective, held.timezone)
            end = midnight(held.until, held.timezone) if held.until else NEVER
            for service in clipped(service_periods_from(meters, member.id, start), start, end):
                yield held, service


def own_service(meters: Meters, meter: str) -> list[tuple[MeterAssigned, ServicePeriod]]:
    """Each period in which a meter itself served a contract."""
    return [
        (held, service)
        for held, service in contract_service_periods(meters, meter)
        if service.meter == meter
    ]


def check_served_once(
    meters: Meters, meter: str, service_periods: Sequence[ServicePeriod] | None = None
) -> None:
    """Refuse a meter that exchanges leave with two contracts at once: ever, or in some periods."""
    for (one, first), (other, second) in combinations(contract_service_periods(meters, meter), 2):
        shared = first.meter == second.meter and first.within(second.start, second.end)
        if shared and (
            service_periods is None
            or any(
                service.meter == shared.meter and shared.within(service.start, service.end)
                for service in service_periods
            )
        ):
            raise Conflict(
                "metering.serves_two_contracts",
                meter=shared.meter,
                contract=one.contract,
                other=other.contract,
                at=wall_clock(shared.start, one.timezone),
                field="meter",
            )


def unmetered(
    service_periods: Sequence[ServicePeriod], start: int, end: int
) -> list[tuple[int, int]]:
    """The stretches between two instants in which no meter was in place."""
    edges = np.array(
        [(service.start, service.end) for service in service_periods], np.int64
    ).reshape(-1, 2)
    return Curve(edges[:, 0], edges[:, 1], {}).gaps(start, end)


def spliced(curves: Sequence[Curve]) -> Curve:
    """One curve from those of successive meters, each cut to the intervals of its own time.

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
