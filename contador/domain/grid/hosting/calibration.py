"""Scales the customers' loads until the transformer supplies what was measured. Lamps are fixed."""

from collections.abc import Sequence

import numpy as np

from contador.domain.core.errors import Invalid
from contador.domain.grid.hosting.day import Floats, Phasors, clock
from contador.domain.grid.hosting.simulation import PowerFlow, PowerFlowSolver, at_step

_ROUNDS, _CLOSE = 60, 1e-5


def to_peak_current(
    solver: PowerFlowSolver, kva: Phasors, customers: Sequence[int], amps: float
) -> Phasors:
    """The loads, with customers scaled by one factor so that the day's peak current is `amps`."""
    steps = sorted(np.unique(kva, axis=0, return_index=True)[1].tolist())

    def scaled(factor: float) -> Phasors:
        result = kva.copy()
        result[:, customers] *= factor
        return result

    def peak(factor: float) -> float:
        demand = scaled(factor)
        return max(_flow(solver, step, demand[step]).head_amps for step in steps)

    measured = f"{amps:g}"
    if (lamp_amps := peak(0)) >= amps:
        raise Invalid(
            "hosting.lamps_exceed_peak", lamps=f"{lamp_amps:.1f}", amps=measured, field="head_amps"
        )
    if not (customers_kva := np.abs(kva[:, customers]).sum(axis=1).max()):
        raise Invalid("hosting.customers_draw_nothing", field="head_amps")
    # The secant method. It starts from a light load, which any feeder carries.
    lamps_kva = np.abs(kva).sum(axis=1).max() - customers_kva
    factor = max(1.0, lamps_kva) / customers_kva
    last_factor, last_amps = 0.0, lamp_amps
    for _ in range(_ROUNDS):
        peak_amps = peak(factor)
        if abs(peak_amps - amps) <= _CLOSE * amps:
            return scaled(factor)
        slope = (peak_amps - last_amps) / (factor - last_factor)
        next_factor = factor + (amps - peak_amps) / slope if slope > 0 else np.inf
        last_factor, last_amps = factor, peak_amps
        factor = float(np.clip(next_factor, factor / 4, factor * 4))
    raise Invalid("hosting.no_scale_for_peak", amps=measured, field="head_amps")


def to_macro_meter(
    solver: PowerFlowSolver, kva: Phasors, customers: Sequence[int], kw: Floats, kvar: Floats | None
) -> Phasors:
    """The loads, with customers scaled at each step so that the total is the macro meter's.

    Without `kvar`, the customers keep their power factors.
    """
    result = kva.copy()
    for step, row in enumerate(result):
        own = row[customers]
        if own.real.sum() <= 0:
            own = np.ones(len(customers), complex)
        shares = own / own.real.sum()
        # Start from the measured power as if there were no losses: the feeder can carry that.
        row[customers] = shares * (kw[step] - np.delete(row, customers).real.sum())
        for _ in range(_ROUNDS):
            head = _flow(solver, step, row).head_kva
            missing_kw = kw[step] - head.real
            missing_kvar = 0 if kvar is None else kvar[step] - head.imag
            if abs(complex(missing_kw, missing_kvar)) <= _CLOSE * max(1, abs(head)):
                break
            row[customers] += shares * missing_kw + 1j * shares.real * missing_kvar
        else:
            raise Invalid("hosting.no_scale_for_macro_meter", time=clock(step))
        if row[customers].real.sum() < -_CLOSE * 10:
            raise Invalid("hosting.macro_meter_too_low", time=clock(step), kw=f"{kw[step]:.2f}")
    return result


def _flow(solver: PowerFlowSolver, step: int, kva: Phasors) -> PowerFlow:
    solver.set_loads(kva)
    with at_step(step):
        solver.solve({})
    return solver.flow()
