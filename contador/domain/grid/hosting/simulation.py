"""What a study needs of a power flow, and a feeder's day held against its limits."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import numpy as np

from contador.domain.core.errors import Invalid
from contador.domain.grid.hosting.day import STEPS, Floats, Phasors, clock
from contador.domain.grid.hosting.findings import HostingLimit, LimitKind
from contador.domain.grid.hosting.settings import Conditions

# Lines in series carry one current, give or take the solver's error.
_TIE = 1e-5


class NotConverged(Invalid):
    pass


class Gauge(NamedTuple):
    """A phase of a line in A or of a bus per unit; or the transformer, whole in kVA or by phase."""

    kind: LimitKind
    element: str
    phase: str | None
    rating: float

    @property
    def label(self) -> str:
        noun = "bus" if self.kind is LimitKind.VOLTAGE else self.kind
        return f"{noun} {self.element}" + (f", phase {self.phase}," if self.phase else "")


class Flow(NamedTuple):
    """`values` has one for each gauge. The head is the transformer's secondary."""

    values: Phasors
    head_kva: complex
    head_amps: float
    loss_kw: float
    supplied_kw: float


class Grid(Protocol):
    """Every load has a charger beside it. Loads and chargers go by their place in the feeder."""

    gauges: list[Gauge]

    def set_loads(self, kva: Phasors) -> None: ...

    def solve(self, charger_kw: Mapping[int, float]) -> None:
        """Raises `NotConverged`."""

    def charger_voltages(self) -> Floats: ...

    def flow(self) -> Flow: ...


@contextmanager
def at_step(step: int) -> Iterator[None]:
    try:
        yield
    except NotConverged as error:
        raise NotConverged(f"At {clock(step)}, {error}") from None


class LoadedGrid:
    """A grid under a day's loads. Steps with the same loads share a `state`, and its flows."""

    def __init__(self, grid: Grid, demand_kva: Phasors, conditions: Conditions) -> None:
        self.grid, self.gauges, self._demand_kva = grid, grid.gauges, demand_kva
        self._tolerance = conditions.voltage_tolerance
        firsts: dict[bytes, int] = {}
        self.state = [firsts.setdefault(row.tobytes(), step) for step, row in enumerate(demand_kva)]
        self._centre = np.array([float(g.kind is LimitKind.VOLTAGE) for g in self.gauges])
        self._span = np.array([self._span_of(gauge, conditions) for gauge in self.gauges])
        flows = {step: self.flow(step, {}) for step in firsts.values()}
        self.base = [flows[state] for state in self.state]
        self._effects: dict[tuple[int, float], Phasors] = {}
        self._lull = min(range(STEPS), key=lambda step: abs(self.base[step].head_kva))

    def solve(self, step: int, charger_kw: Mapping[int, float]) -> None:
        self.grid.set_loads(self._demand_kva[step])
        with at_step(step):
            self.grid.solve(charger_kw)

    def flow(self, step: int, charger_kw: Mapping[int, float]) -> Flow:
        self.solve(step, charger_kw)
        return self.grid.flow()

    def stress(self, flow: Flow) -> Phasors:
        """For each gauge, a number whose size is 1 at its limit."""
        return np.asarray((flow.values - self._centre) / self._span)

    def effect(self, charger: int, kw: float) -> Phasors:
        """What each kW of a charger adds to the stress at the day's lull, where it adds least."""
        if (charger, kw) not in self._effects:
            loaded = self.stress(self.flow(self._lull, {charger: kw}))
            self._effects[charger, kw] = (loaded - self.stress(self.base[self._lull])) / kw
        return self._effects[charger, kw]

    def worst(self, flows: list[Flow]) -> tuple[float, HostingLimit]:
        """The day's highest stress, and what bears it. Of equals, it is the last in the model."""
        stress = np.abs([self.stress(flow) for flow in flows])
        step = int(np.argmax(stress.max(axis=1) >= stress.max() - _TIE))
        place = self.last_of_equals(stress[step], int(stress[step].argmax()))
        gauge, value = self.gauges[place], abs(flows[step].values[place])
        if gauge.kind is LimitKind.VOLTAGE:
            state = f"is at {value:.3f} per unit, where ±{self._tolerance * 100:g}% is allowed"
        else:
            unit = "A" if gauge.phase else "kVA"
            state = f"carries {value:.1f} {unit} against its rating of {gauge.rating:.4g} {unit}"
        reason = f"at {clock(step)} {gauge.label} {state}"
        return float(stress.max()), HostingLimit(gauge.kind, gauge.element, reason)

    def breach(self, flows: list[Flow]) -> HostingLimit | None:
        stress, limit = self.worst(flows)
        return limit if stress > 1 else None

    @staticmethod
    def last_of_equals(stress: Floats, place: int) -> int:
        return int(np.flatnonzero(abs(stress - stress[place]) <= _TIE)[-1])

    @staticmethod
    def _span_of(gauge: Gauge, conditions: Conditions) -> float:
        if gauge.kind is LimitKind.VOLTAGE:
            return conditions.voltage_tolerance
        winding = gauge.kind is LimitKind.TRANSFORMER and gauge.phase
        return np.inf if winding and not conditions.transformer_by_phase else gauge.rating
