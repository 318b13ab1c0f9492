"""Hosting capacity: the last count of vehicles that fits, over seeded placements."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from statistics import median_low
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from contador.domain.grid.hosting.day import STEPS, Floats
from contador.domain.grid.hosting.feeders import Feeder
from contador.domain.grid.hosting.findings import HostingLimit, LimitKind, VehicleCounts
from contador.domain.grid.hosting.grid import LoadedGrid, NotConverged
from contador.domain.grid.hosting.nights import Night, Visit, by_voltage, unmanaged
from contador.domain.grid.hosting.planning import scheduled
from contador.domain.grid.hosting.settings import Strategy, StudySettings


class Placement(NamedTuple):
    """The vehicles that fit, in the order in which they were added, and what stops the next."""

    visits: Sequence[Visit]
    limit: HostingLimit


class Hosting:
    def __init__(self, feeder: Feeder, grid: LoadedGrid, settings: StudySettings, prices: Floats):
        self._feeder, self._grid, self._settings, self._prices = feeder, grid, settings, prices
        for name in settings.bands:
            feeder.customer(name, field="bands")
        self.first = [self._visit(feeder.customer(settings.customer))] if settings.customer else []

    def night(self, visits: Sequence[Visit]) -> Night:
        grid, coincidence = self._grid, self._settings.coincidence
        if not visits:
            return Night([], np.zeros((0, STEPS)), np.zeros(0), grid.base, grid.breach(grid.base))
        match self._settings.strategy:
            case Strategy.UNMANAGED:
                return unmanaged(grid, visits, coincidence)
            case Strategy.VOLTAGE:
                return by_voltage(grid, visits, coincidence)
            case Strategy.SCHEDULED:
                return scheduled(grid, visits, coincidence, self._prices)

    def orders(self) -> Iterator[list[Visit]]:
        """Who gets each next vehicle, for each placement. A named customer is always first."""
        others = [v for v in map(self._visit, self._feeder.customers) if v not in self.first]
        # RandomState, unlike the newer generators, promises the same numbers in every version.
        random = np.random.RandomState(self._settings.seed)
        for _ in range(self._settings.placements):
            yield [*self.first, *(others[each] for each in random.permutation(len(others)))]

    def placements(self, advance: Callable[[int], None]) -> list[Placement]:
        found: list[Placement] = []
        already = self.night([]).limit
        for order in self.orders():
            if already:
                found.append(Placement([], _told(already, "With no vehicle at all")))
            else:
                found.append(self._fill(order, spread_of(found).median if found else 1))
            advance(1)
        return found

    def _fill(self, order: Sequence[Visit], guess: int) -> Placement:
        """Strides out from a guess and then bisects: a vehicle more is taken never to cure one."""
        fits, fails, stride, count = 0, len(order) + 1, 1, guess
        stopped: HostingLimit | NotConverged | None = None
        while fails - fits > 1:
            if not fits < count < fails:
                count = (fits + fails) // 2
            try:
                outcome: HostingLimit | NotConverged | None = self.night(order[:count]).limit
            except NotConverged as error:
                outcome = error
            if outcome is None:
                fits, count = count, count + stride
            else:
                fails, count, stopped = count, count - stride, outcome
            stride *= 2
        if stopped is None:
            reason = f"Each of the {fits:,} customers can have a vehicle."
            return Placement(order, HostingLimit(LimitKind.CUSTOMERS, "customers", reason))
        added = f"With vehicle {fails} at {order[fits].customer}"
        if isinstance(stopped, NotConverged):
            raise NotConverged(f"{added}: {stopped}")
        return Placement(order[:fits], _told(stopped, added))

    def _visit(self, place: int) -> Visit:
        name, settings = self._feeder.loads[place].name, self._settings
        return Visit(name, place, settings.vehicle, settings.bands.get(name, settings.band))


def spread_of(placements: Sequence[Placement]) -> VehicleCounts:
    counts = [len(each.visits) for each in placements]
    return VehicleCounts(min(counts), median_low(counts), max(counts), counts)


def typical_first(placements: Sequence[Placement]) -> list[Placement]:
    """Those at the median come first, and among them those with the commonest limit."""
    median = spread_of(placements).median
    times = Counter(each.limit.element for each in placements)
    return sorted(placements, key=lambda p: (abs(len(p.visits) - median), -times[p.limit.element]))


def limits_of(placements: Sequence[Placement]) -> list[HostingLimit]:
    """Each element that limits any, the commonest first, as its most typical placement has it."""
    groups: dict[tuple[LimitKind, str], list[HostingLimit]] = {}
    for _, limit in typical_first(placements):
        groups.setdefault((limit.kind, limit.element), []).append(limit)
    limits = [replace(group[0], placements=len(group)) for group in groups.values()]
    return sorted(limits, key=lambda each: -each.placements)


def _told(limit: HostingLimit, opening: str) -> HostingLimit:
    return replace(limit, reason=f"{opening}, {limit.reason}.")
