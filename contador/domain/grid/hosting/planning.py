"""The central plan: the cheapest night that keeps every phase of every element within its limit.

A linear programme proposes powers and the power flow checks them. For each limit that they break,
a cut is added: a linear constraint, tangent to the limit at that point. Then it is solved again.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from contador.domain.core.errors import Invalid
from contador.domain.core.messages import message
from contador.domain.grid.hosting.day import STEP_HOURS, STEP_MINUTES, STEPS, Floats
from contador.domain.grid.hosting.findings import HostingLimit, LimitKind
from contador.domain.grid.hosting.nights import Night, VehicleStay, by_charger, shortfall
from contador.domain.grid.hosting.simulation import FeederSimulation, last_of_equals

# A tangent is set this far inside its limit, so that the rounds end on the safe side of it.
_MARGIN = 0.002
# The power flow is run only if the linear estimate is within this of every limit. Further out it
# may not converge, and its tangent would rule out good plans, so the estimate is used instead.
_NEAR = 0.05
_ROUNDS, _CUTS_AT_ONCE = 100, 8
# Penalties, on a scale where a kWh costs from 0 to 1: for each kWh that is not delivered, and for
# each kW of a vehicle's highest power.
_SHORT_COST, _PEAK_COST = 1000.0, 0.05


class _StepGroup(NamedTuple):
    """Steps that are alike in loads, price and who is plugged in, and so get the same powers."""

    steps: list[int]
    price: float
    present: tuple[bool, ...]


class _Cut(NamedTuple):
    """A constraint on one group of steps: `per_kw` · the vehicles' powers ≤ `room`."""

    group: int
    gauge: int
    per_kw: Floats
    room: float


def scheduled(
    simulation: FeederSimulation,
    stays: Sequence[VehicleStay],
    coincidence: float,
    prices: Floats,
) -> Night:
    """The cheapest night at these prices by step. If not all can be charged, some end short."""
    groups = _step_groups(simulation, stays, (prices - prices.min()) / (np.ptp(prices) or 1))
    effects = coincidence * np.array(
        [simulation.effect(stay.load, stay.vehicle.charger_kw) for stay in stays]
    )
    cuts: list[_Cut] = []
    bases = [simulation.stress(simulation.base[group.steps[0]]) for group in groups]
    # What is over its limit with no vehicle must only not get worse.
    ceilings = [np.maximum(1, np.abs(base) + 1e-6) for base in bases]

    for _ in range(_ROUNDS):
        powers, shadow_prices = _cheapest(stays, groups, cuts)
        kw, flows, cuts_before = np.zeros((len(stays), STEPS)), list(simulation.base), len(cuts)
        for index, (group, group_kw) in enumerate(zip(groups, powers, strict=True)):
            kw[:, group.steps], ceiling = group_kw[:, None], ceilings[index]
            # Not a matrix product, whose threads stall on a busy machine.
            stress = bases[index] + (group_kw[:, None] * effects).sum(axis=0)
            if group_kw.any() and (np.abs(stress) <= ceiling + _NEAR).all():
                flow = simulation.flow(group.steps[0], by_charger(stays, group_kw * coincidence))
                stress = simulation.stress(flow)
                for step in group.steps:
                    flows[step] = flow
            size = np.abs(stress)
            broken = np.flatnonzero(size > ceiling)
            furthest = broken[np.argsort(-size[broken], kind="stable")[:_CUTS_AT_ONCE]]
            for gauge in sorted({last_of_equals(size, int(worst)) for worst in furthest}):
                per_kw = (effects[:, gauge] * stress[gauge].conjugate()).real / size[gauge]
                room = ceiling[gauge] - _MARGIN - size[gauge] + per_kw @ group_kw
                cuts.append(_Cut(index, gauge, per_kw if room > 0 else abs(per_kw), max(room, 0)))
        if len(cuts) == cuts_before:
            minutes = np.array(list(map(_minutes, stays, kw)))
            limit = _bottleneck(simulation, stays, kw, cuts, shadow_prices)
            return Night(stays, kw, minutes, flows, limit)
    raise Invalid("hosting.no_plan_passed", rounds=_ROUNDS)


def _step_groups(
    simulation: FeederSimulation, stays: Sequence[VehicleStay], prices: Floats
) -> list[_StepGroup]:
    plugged_in = [set(stay.vehicle.steps) for stay in stays]
    alike = defaultdict(list)
    for step in sorted(set().union(*plugged_in)):
        present = tuple(step in steps for steps in plugged_in)
        alike[simulation.state[step], float(prices[step]), present].append(step)
    return [_StepGroup(steps, price, present) for (_, price, present), steps in alike.items()]


def _cheapest(
    stays: Sequence[VehicleStay], groups: Sequence[_StepGroup], cuts: Sequence[_Cut]
) -> tuple[Floats, Floats]:
    """The kW by group and vehicle, and each cut's shadow price: what loosening it would save.

    The variables are those powers, then each vehicle's highest power, then its shortfall.
    """
    from scipy import sparse  # type: ignore[import-untyped]
    from scipy.optimize import linprog  # type: ignore[import-untyped]

    count = len(stays)
    size = len(groups) * count
    cells, vehicles = np.arange(size), np.arange(count)
    hours = np.repeat([len(group.steps) * STEP_HOURS for group in groups], count)
    most_kw = np.array([group.present for group in groups]) * [
        stay.vehicle.charger_kw for stay in stays
    ]

    def matrix(height: int, *parts: tuple[object, object, object]) -> object:
        values, rows, columns = map(np.hstack, zip(*parts, strict=True))
        return sparse.coo_array((values, (rows, columns)), shape=(height, size + 2 * count))

    solution = linprog(
        np.r_[
            hours * np.repeat([group.price for group in groups], count),
            np.repeat([_PEAK_COST, _SHORT_COST], count),
        ],
        A_ub=matrix(
            size + len(cuts),
            (np.ones(size), cells, cells),
            (-np.ones(size), cells, size + cells % count),
            *(
                (cut.per_kw, np.full(count, row), cut.group * count + vehicles)
                for row, cut in enumerate(cuts, size)
            ),
        ),
        b_ub=np.r_[np.zeros(size), [cut.room for cut in cuts]],
        A_eq=matrix(
            count,
            (hours, cells % count, cells),
            (np.ones(count), vehicles, size + count + vehicles),
        ),
        b_eq=[stay.vehicle.energy_kwh for stay in stays],
        bounds=np.c_[np.zeros(size + 2 * count), np.r_[most_kw.ravel(), [np.inf] * 2 * count]],
        method="highs-ds",
    )
    if not solution.success:
        raise Invalid("hosting.no_plan_found", cause=solution.message)
    powers = np.clip(solution.x[:size].round(7).reshape(-1, count), 0, most_kw)
    return powers, -solution.ineqlin.marginals[size:]


def _minutes(stay: VehicleStay, kw: Floats) -> int:
    return int(np.flatnonzero(kw[stay.vehicle.steps]).max(initial=-1) + 1) * STEP_MINUTES


def _bottleneck(
    simulation: FeederSimulation,
    stays: Sequence[VehicleStay],
    kw: Floats,
    cuts: Sequence[_Cut],
    shadow_prices: Floats,
) -> HostingLimit | None:
    """The element whose limit costs the most energy, if any vehicle is left short."""
    if not (short := shortfall(stays, kw)).any():
        return None
    by_element: dict[tuple[LimitKind, str], float] = defaultdict(float)
    for cut, shadow_price in zip(cuts, shadow_prices, strict=True):
        costs_energy = shadow_price * np.abs(cut.per_kw).max() > _SHORT_COST * STEP_HOURS / 100
        if costs_energy:
            gauge = simulation.gauges[cut.gauge]
            by_element[gauge.kind, gauge.element] += shadow_price
    if by_element:
        kind, element = max(by_element, key=by_element.__getitem__)
    else:
        kind, element = LimitKind.DEPARTURE, stays[int(short.argmax())].customer
    reason = message(f"hosting.short.plan.{kind}", kwh=f"{short.sum():.2f}", element=element)
    return HostingLimit(kind, element, reason)
