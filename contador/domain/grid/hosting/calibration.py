"""Scales the customers, and not the lamps, until the head of the feeder draws what was measured."""

from collections.abc import Sequence

import numpy as np

from contador.domain.core.errors import Invalid
from contador.domain.grid.hosting.day import Floats, Phasors, clock
from contador.domain.grid.hosting.grid import Flow, Grid, at_step

_ROUNDS, _CLOSE = 60, 1e-5


def to_peak_current(grid: Grid, kva: Phasors, customers: Sequence[int], amps: float) -> Phasors:
    """One factor for the whole day, so that its highest phase current is `amps`."""
    steps = sorted(np.unique(kva, axis=0, return_index=True)[1].tolist())

    def scaled(factor: float) -> Phasors:
        result = kva.copy()
        result[:, customers] *= factor
        return result

    def peak(factor: float) -> float:
        demand = scaled(factor)
        return max(_flow(grid, step, demand[step]).head_amps for step in steps)

    if (lamps := peak(0)) >= amps:
        raise Invalid(
            f"The lamps alone draw {lamps:.1f} A, which is more than the {amps:g} A measured.",
            field="head_amps",
        )
    if not (most_kva := np.abs(kva[:, customers]).sum(axis=1).max()):
        raise Invalid("The customers draw nothing, so they cannot be scaled.", field="head_amps")
    # The secant starts from a light load, which any feeder carries, whatever the model's sizes.
    before, factor = (0.0, lamps), max(1.0, np.abs(kva).sum(axis=1).max() - most_kva) / most_kva
    for _ in range(_ROUNDS):
        found = peak(factor)
        if abs(found - amps) <= _CLOSE * amps:
            return scaled(factor)
        slope = (found - before[1]) / (factor - before[0])
        wanted = factor + (amps - found) / slope if slope > 0 else np.inf
        before, factor = (factor, found), float(np.clip(wanted, factor / 4, factor * 4))
    raise Invalid(f"No scale of the customers gives {amps:g} A at the head.", field="head_amps")


def to_macro_meter(
    grid: Grid, kva: Phasors, customers: Sequence[int], kw: Floats, kvar: Floats | None
) -> Phasors:
    """A factor for each step. Without `kvar`, the customers keep their power factors."""
    result = kva.copy()
    for step, row in enumerate(result):
        own = row[customers]
        if own.real.sum() <= 0:
            own = np.ones(len(customers), complex)
        shares = own / own.real.sum()
        # The measured power, without its losses, is a start that the feeder is known to carry.
        row[customers] = shares * (kw[step] - np.delete(row, customers).real.sum())
        for _ in range(_ROUNDS):
            head = _flow(grid, step, row).head_kva
            missing_kw = kw[step] - head.real
            missing_kvar = 0 if kvar is None else kvar[step] - head.imag
            if abs(complex(missing_kw, missing_kvar)) <= _CLOSE * max(1, abs(head)):
                break
            row[customers] += shares * missing_kw + 1j * shares.real * missing_kvar
        else:
            raise Invalid(f"At {clock(step)}, no scale of the customers matches the macro meter.")
        if row[customers].real.sum() < -_CLOSE * 10:
            raise Invalid(
                f"At {clock(step)} the macro meter read {kw[step]:.2f} kW, which is less than the "
                "lamps and the lines take. Study another day, or give the peak current."
            )
    return result


def _flow(grid: Grid, step: int, kva: Phasors) -> Flow:
    grid.set_loads(kva)
    with at_step(step):
        grid.solve({})
    return grid.flow()
