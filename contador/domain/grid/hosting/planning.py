"""The central plan: the cheapest night that keeps every phase of every element within its limit.

A linear programme proposes powers and the power flow checks them. Each limit that they break
becomes a constraint, the tangent at that point, and the programme is solved again.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from contador.domain.core.errors import Invalid
from contador.domain.grid.hosting.day import STEP_HOURS, STEP_MINUTES, STEPS, Floats
from contador.domain.grid.hosting.findings import HostingLimit, LimitKind
from contador.domain.grid.hosting.grid import LoadedGrid
from contador.domain.grid.hosting.nights import Night, Visit, by_charger, shortfall

# A tangent is set this far inside its limit, so that the rounds end on the safe side of it.
_MARGIN = 0.002
# Further than this beyond a limit, a flow's tangent would cut off good plans, if there is a flow
# at all. The linear estimate stands in for it there.
_NEAR = 0.05
_ROUNDS, _CUTS_AT_ONCE = 100, 8
# Against prices from 0 to 1 for a kWh: a kWh not delivered, and a kW of a vehicle's highest power.
_SHORT_COST, _PEAK_COST = 1000.0, 0.05


class _StepGroup(NamedTuple):
    """Steps that are alike in loads, price and who is plugged in, and so get the same powers."""

    steps: list[int]
    price: float
    present: tuple[bool, ...]


class _Cut(NamedTuple):
    block: int
    gauge: int
    per_kw: Floats
    room: float


def scheduled(
    grid: LoadedGrid, visits: Sequence[Visit], coincidence: float, prices: Floats
) -> Night:
    """`prices` are by step. If not all can be charged, they get what there is room for."""
    blocks = _blocks(grid, visits, (prices - prices.min()) / (np.ptp(prices) or 1))
    effects = coincidence * np.array([grid.effect(v.place, v.vehicle.charger_kw) for v in visits])
    cuts: list[_Cut] = []
    bases = [grid.stress(grid.base[block.steps[0]]) for block in blocks]
    # What is over its limit with no vehicle must only not get worse.
    ceilings = [np.maximum(1, np.abs(base) + 1e-6) for base in bases]

    for _ in range(_ROUNDS):
        powers, worth = _cheapest(visits, blocks, cuts)
        kw, flows, known = np.zeros((len(visits), STEPS)), list(grid.base), len(cuts)
        for index, (block, drawn) in enumerate(zip(blocks, powers, strict=True)):
            kw[:, block.steps], ceiling = drawn[:, None], ceilings[index]
            # Not a matrix product, whose threads stall on a busy machine.
            stress = bases[index] + (drawn[:, None] * effects).sum(axis=0)
            if drawn.any() and (np.abs(stress) <= ceiling + _NEAR).all():
                flow = grid.flow(block.steps[0], by_charger(visits, drawn * coincidence))
                stress = grid.stress(flow)
                for step in block.steps:
                    flows[step] = flow
            size = np.abs(stress)
            broken = np.flatnonzero(size > ceiling)
            furthest = broken[np.argsort(-size[broken], kind="stable")[:_CUTS_AT_ONCE]]
            for gauge in sorted({grid.last_of_equals(size, int(each)) for each in furthest}):
                per_kw = (effects[:, gauge] * stress[gauge].conjugate()).real / size[gauge]
                room = ceiling[gauge] - _MARGIN - size[gauge] + per_kw @ drawn
                cuts.append(_Cut(index, gauge, per_kw if room > 0 else abs(per_kw), max(room, 0)))
        if len(cuts) == known:
            minutes = np.array([_minutes(*each) for each in zip(visits, kw, strict=True)])
            return Night(visits, kw, minutes, flows, _bottleneck(grid, visits, kw, cuts, worth))
    raise Invalid(f"No plan passed the power flow in {_ROUNDS} rounds.")


def _blocks(grid: LoadedGrid, visits: Sequence[Visit], prices: Floats) -> list[_StepGroup]:
    stays = [set(each.vehicle.steps) for each in visits]
    alike = defaultdict(list)
    for step in sorted(set().union(*stays)):
        present = tuple(step in each for each in stays)
        alike[grid.state[step], float(prices[step]), present].append(step)
    return [_StepGroup(steps, price, present) for (_, price, present), steps in alike.items()]


def _cheapest(
    visits: Sequence[Visit], blocks: Sequence[_StepGroup], cuts: Sequence[_Cut]
) -> tuple[Floats, Floats]:
    """The kW by block and visit, and what loosening each cut would be worth.

    The variables are those powers, then each vehicle's highest power, then its shortfall.
    """
    from scipy import sparse  # type: ignore[import-untyped]
    from scipy.optimize import linprog  # type: ignore[import-untyped]

    count = len(visits)
    size = len(blocks) * count
    cells, vehicles = np.arange(size), np.arange(count)
    hours = np.repeat([len(block.steps) * STEP_HOURS for block in blocks], count)
    most_kw = np.array([b.present for b in blocks]) * [v.vehicle.charger_kw for v in visits]

    def matrix(height: int, *parts: tuple[object, object, object]) -> object:
        values, rows, columns = map(np.hstack, zip(*parts, strict=True))
        return sparse.coo_array((values, (rows, columns)), shape=(height, size + 2 * count))

    found = linprog(
        np.r_[
            hours * np.repeat([block.price for block in blocks], count),
            np.repeat([_PEAK_COST, _SHORT_COST], count),
        ],
        A_ub=matrix(
            size + len(cuts),
            (np.ones(size), cells, cells),
            (-np.ones(size), cells, size + cells % count),
            *(
                (cut.per_kw, np.full(count, row), cut.block * count + vehicles)
                for row, cut in enumerate(cuts, size)
            ),
        ),
        b_ub=np.r_[np.zeros(size), [cut.room for cut in cuts]],
        A_eq=matrix(
            count,
            (hours, cells % count, cells),
            (np.ones(count), vehicles, size + count + vehicles),
        ),
        b_eq=[each.vehicle.energy_kwh for each in visits],
        bounds=np.c_[np.zeros(size + 2 * count), np.r_[most_kw.ravel(), [np.inf] * 2 * count]],
        method="highs-ds",
    )
    if not found.success:
        raise Invalid(f"No plan was found: {found.message}")
    powers = np.clip(found.x[:size].round(7).reshape(-1, count), 0, most_kw)
    return powers, -found.ineqlin.marginals[size:]


def _minutes(visit: Visit, kw: Floats) -> int:
    return int(np.flatnonzero(kw[visit.vehicle.steps]).max(initial=-1) + 1) * STEP_MINUTES


def _bottleneck(
    grid: LoadedGrid, visits: Sequence[Visit], kw: Floats, cuts: Sequence[_Cut], worth: Floats
) -> HostingLimit | None:
    """The element whose limit costs the most energy, if any vehicle is left short."""
    if not (short := shortfall(visits, kw)).any():
        return None
    by_element: dict[tuple[LimitKind, str], float] = defaultdict(float)
    for cut, each in zip(cuts, worth, strict=True):
        if each * np.abs(cut.per_kw).max() > _SHORT_COST * STEP_HOURS / 100:
            by_element[grid.gauges[cut.gauge][:2]] += each
    missing = f"the best plan is {short.sum():.2f} kWh short by departure"
    if not by_element:
        customer = visits[int(short.argmax())].customer
        return HostingLimit(
            LimitKind.DEPARTURE, customer, f"{missing}: {customer} stays too briefly"
        )
    kind, element = max(by_element, key=by_element.__getitem__)
    noun = "the voltage of bus" if kind is LimitKind.VOLTAGE else kind
    return HostingLimit(kind, element, f"{missing}, with {noun} {element} at its limit")
