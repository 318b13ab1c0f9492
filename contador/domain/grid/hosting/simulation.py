"""Simulates a feeder through a day, and checks each power flow against the feeder's limits."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import numpy as np

from contador.domain.core.errors import Invalid
from contador.domain.core.messages import Message, message
from contador.domain.grid.hosting.day import STEPS, Floats, Phasors, clock
from contador.domain.grid.hosting.findings import HostingLimit, LimitKind
from contador.domain.grid.hosting.settings import Conditions

# Lines in series carry one current, give or take the solver's error.
_TIE = 1e-5


class NotConverged(Invalid):
    pass


class Gauge(NamedTuple):
    """A quantity that has a limit.

    It is the current in one phase of a line or the transformer (A), the voltage of one phase of a
    bus (per unit), or, with no `phase`, the transformer's whole load (kVA).
    """

    kind: LimitKind
    element: str
    phase: str | None
    rating: float


class PowerFlow(NamedTuple):
    """A solved circuit, with a value for each gauge. The head is the transformer's secondary."""

    values: Phasors
    head_kva: complex
    head_amps: float
    loss_kw: float
    supplied_kw: float


class PowerFlowSolver(Protocol):
    """Solves a feeder's circuit. Each load has a charger, and both go by the load's index."""

    gauges: list[Gauge]

    def set_loads(self, kva: Phasors) -> None: ...

    def solve(self, charger_kw: Mapping[int, float]) -> None:
        """Raises `NotConverged`."""

    def charger_voltages(self) -> Floats: ...

    def flow(self) -> PowerFlow: ...


@contextmanager
def at_step(step: int) -> Iterator[None]:
    try:
        yield
    except NotConverged as error:
        raise NotConverged("hosting.fails_at", time=clock(step), cause=error) from None


class FeederSimulation:
    """A feeder under one day's loads, to which chargers can be added.

    `base` is the flow at each step with no charger. `state` maps each step to the first one with
    the same loads, so that equal steps are solved only once.
    """

    def __init__(
        self, solver: PowerFlowSolver, demand_kva: Phasors, conditions: Conditions
    ) -> None:
        self.solver, self.gauges, self._demand_kva = solver, solver.gauges, demand_kva
        self._tolerance = conditions.voltage_tolerance
        firsts: dict[bytes, int] = {}
        self.state = [firsts.setdefault(row.tobytes(), step) for step, row in enumerate(demand_kva)]
        self._nominal = np.array(
            [1.0 if gauge.kind is LimitKind.VOLTAGE else 0.0 for gauge in self.gauges]
        )
        self._allowed = np.array([_allowed_deviation(gauge, conditions) for gauge in self.gauges])
        flows = {step: self.flow(step, {}) for step in firsts.values()}
        self.base = [flows[state] for state in self.state]
        self._effects: dict[tuple[int, float], Phasors] = {}
        self._quietest = min(range(STEPS), key=lambda step: abs(self.base[step].head_kva))

    def solve(self, step: int, charger_kw: Mapping[int, float]) -> None:
        self.solver.set_loads(self._demand_kva[step])
        with at_step(step):
            self.solver.solve(charger_kw)

    def flow(self, step: int, charger_kw: Mapping[int, float]) -> PowerFlow:
        self.solve(step, charger_kw)
        return self.solver.flow()

    def stress(self, flow: PowerFlow) -> Phasors:
        """How near each gauge is to its limit: a complex number whose magnitude is 1 there."""
        return np.asarray((flow.values - self._nominal) / self._allowed)

    def effect(self, charger: int, kw: float) -> Phasors:
        """The stress that each kW of a charger adds at the quietest step, where it adds least."""
        if (charger, kw) not in self._effects:
            charging = self.stress(self.flow(self._quietest, {charger: kw}))
            self._effects[charger, kw] = (charging - self.stress(self.base[self._quietest])) / kw
        return self._effects[charger, kw]

    def nearest_limit(self, flows: list[PowerFlow]) -> HostingLimit:
        """The gauge under the day's highest stress, at the first step that reaches it."""
        return self._limit(flows, self._magnitudes(flows))

    def breach(self, flows: list[PowerFlow]) -> HostingLimit | None:
        """The same, but only if it is beyond its limit."""
        stress = self._magnitudes(flows)
        return self._limit(flows, stress) if stress.max() > 1 else None

    def _magnitudes(self, flows: list[PowerFlow]) -> Floats:
        return np.abs([self.stress(flow) for flow in flows])

    def _limit(self, flows: list[PowerFlow], stress: Floats) -> HostingLimit:
        step = int(np.argmax(stress.max(axis=1) >= stress.max() - _TIE))
        index = last_of_equals(stress[step], int(stress[step].argmax()))
        gauge, value = self.gauges[index], abs(flows[step].values[index])
        return HostingLimit(gauge.kind, gauge.element, self._describe(gauge, value, step))

    def _describe(self, gauge: Gauge, value: float, step: int) -> Message:
        where = {"time": clock(step), "element": gauge.element, "phase": gauge.phase}
        if gauge.kind is LimitKind.VOLTAGE:
            percent = f"{self._tolerance * 100:g}"
            return message("hosting.gauge.voltage", value=f"{value:.3f}", percent=percent, **where)
        load = {"value": f"{value:.1f}", "rating": f"{gauge.rating:.4g}"}
        if gauge.kind is LimitKind.LINE:
            return message("hosting.gauge.line", **load, **where)
        if gauge.phase:
            return message("hosting.gauge.transformer_phase", **load, **where)
        return message("hosting.gauge.transformer", **load, **where)


def last_of_equals(stress: Floats, index: int) -> int:
    """The last gauge with the same stress as this one, so that a tie always has one winner."""
    return int(np.flatnonzero(abs(stress - stress[index]) <= _TIE)[-1])


def _allowed_deviation(gauge: Gauge, conditions: Conditions) -> float:
    if gauge.kind is LimitKind.VOLTAGE:
        return conditions.voltage_tolerance
    is_winding = gauge.kind is LimitKind.TRANSFORMER and gauge.phase
    return np.inf if is_winding and not conditions.transformer_by_phase else gauge.rating
