"""A feeder's unbalanced power flow, solved by OpenDSS."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import sqrt
from typing import Any

import numpy as np

from contador.adapters.opendss.engine import compiled
from contador.domain.grid.hosting.day import Floats, Phasors
from contador.domain.grid.hosting.feeders import Feeder
from contador.domain.grid.hosting.findings import LimitKind
from contador.domain.grid.hosting.simulation import Gauge, NotConverged, PowerFlow

PHASES = {1: "A", 2: "B", 3: "C"}
# OpenDSS would turn a load into a fixed impedance below 0.95 per unit, and so hide the drop.
CONSTANT_POWER = "model=1 vminpu=0.01 vlowpu=0 vmaxpu=2"
_SOLVER = "set mode=snapshot loadmult=1 controlmode=off tolerance=1e-8 maxiterations=200"


@contextmanager
def open_solver(feeder: Feeder) -> Iterator["OpenDssSolver"]:
    with compiled(feeder.script) as engine:
        yield OpenDssSolver(engine, feeder)


class OpenDssSolver:
    """A compiled circuit, with a charger added beside each load."""

    def __init__(self, engine: Any, feeder: Feeder) -> None:
        self._feeder, self._circuit = feeder, engine.ActiveCircuit
        self._loads, self._solution = self._circuit.Loads, self._circuit.Solution
        self._matrix = engine.YMatrix
        self._own = [self._load_index(load.element) for load in feeder.loads]
        self._chargers = [self._add_charger(engine, load.element) for load in feeder.loads]
        self._kva = np.full(len(feeder.loads), np.nan, complex)
        self._charger_kw: Mapping[int, float] = {}
        self.set_loads(np.zeros(len(feeder.loads), complex))
        engine.Text.Command = _SOLVER
        self.solve({})
        self._lay_out()

    def set_loads(self, kva: Phasors) -> None:
        loads = self._loads
        for index in np.flatnonzero(kva != self._kva).tolist():
            loads.idx = self._own[index]
            loads.kW, loads.kvar = kva[index].real, kva[index].imag
        self._kva = kva.copy()

    def solve(self, charger_kw: Mapping[int, float]) -> None:
        for index in self._charger_kw.keys() | charger_kw.keys():
            if (kw := charger_kw.get(index, 0.0)) != self._charger_kw.get(index, 0.0):
                self._loads.idx = self._chargers[index]
                self._loads.kW = kw
        self._charger_kw = dict(charger_kw)
        self._solution.SolveNoControl()
        self._volts = np.concatenate(([0], self._circuit.YNodeVarray.view(complex)))
        if not (self._solution.Converged and np.isfinite(self._volts).all()):
            self._matrix.SolutionInitialized = False
            total_kw = self._kva.real.sum() + sum(charger_kw.values())
            raise NotConverged(
                "hosting.not_converged", transformer=self._feeder.transformer, kw=f"{total_kw:.1f}"
            )

    def charger_voltages(self) -> Floats:
        """Per unit, across each charger's own terminals: the lowest, if it has three phases."""
        across = np.abs(self._volts[self._across[..., 0]] - self._volts[self._across[..., 1]])
        lowest: Floats = (across / self._nominal_volts).min(axis=1)
        return lowest

    def flow(self) -> PowerFlow:
        amps = self._circuit.PDElements.AllCurrents.view(complex)
        kva = self._volts[self._conductor_nodes] * amps.conjugate() / 1000
        head_kva = -kva[self._secondary].sum()
        voltages = np.abs(self._volts[self._phase_nodes]) / self._base_volts[self._phase_nodes]
        return PowerFlow(
            values=np.concatenate(([head_kva], amps[self._gauged], voltages)),
            head_kva=complex(head_kva),
            head_amps=float(np.abs(amps[self._head_phases]).max()),
            loss_kw=float(kva.real.sum()),
            supplied_kw=float(kva[self._primary].real.sum()),
        )

    def _load_index(self, name: str) -> int:
        self._loads.Name = name
        return int(self._loads.idx)

    def _add_charger(self, engine: Any, load: str) -> int:
        self._loads.Name = load
        element, name = self._circuit.ActiveCktElement, f"charger~{load}"
        engine.Text.Command = (
            f"new load.{name} phases={element.NumPhases} bus1={element.BusNames[0]} "
            f"conn={'delta' if self._loads.IsDelta else 'wye'} kv={self._loads.kV} kw=0 pf=1 "
            + CONSTANT_POWER
        )
        return self._load_index(name)

    def _lay_out(self) -> None:
        """Find where each gauge is in the engine's arrays. Node 0 is the ground."""
        circuit = self._circuit
        nodes = [("", 0)]
        for name in circuit.YNodeOrder:
            bus, _, number = name.lower().rpartition(".")
            nodes.append((bus, int(number)))
        base_kv = {bus.Name: bus.kVBase for bus in circuit.Buses}
        self._base_volts = np.array([1000 * base_kv.get(bus, 0) for bus, _ in nodes])
        self._phase_nodes = np.array(
            [at for at, (_, number) in enumerate(nodes) if number in PHASES]
        )
        self._lay_out_elements([number for _, number in nodes])
        self.gauges += [
            Gauge(LimitKind.VOLTAGE, self._named(bus), PHASES[number], 1.0)
            for bus, number in nodes
            if number in PHASES
        ]
        self._across = np.array([self._terminal_pairs(index) for index in self._chargers])
        # With no load, the phases have their nominal angles: 120° apart, or 180° if split.
        ideal = np.zeros(len(nodes), complex)
        ideal[self._phase_nodes] = np.exp(1j * np.angle(self._volts[self._phase_nodes]))
        ideal *= self._base_volts
        self._nominal_volts = np.abs(ideal[self._across[..., 0]] - ideal[self._across[..., 1]])

    def _lay_out_elements(self, numbers: list[int]) -> None:
        circuit, conductors = self._circuit, list[int]()
        element, gauged = circuit.ActiveCktElement, list[tuple[int, Gauge]]()
        elements = circuit.PDElements
        sizes = elements.AllNumConductors * elements.AllNumTerminals
        for name, size in zip(elements.AllNames, sizes.tolist(), strict=True):
            circuit.SetActiveElement(name)
            first, width = len(conductors), element.NumConductors
            conductors += element.NodeRef.tolist() if element.Enabled else [0] * size
            kind, _, own = name.lower().partition(".")
            phases = {at: PHASES.get(numbers[conductors[at]]) for at in range(first, first + size)}
            if kind == "line" and element.Enabled:
                gauged += [
                    (at, Gauge(LimitKind.LINE, self._named(name), phase, element.NormalAmps))
                    for at in range(first, first + width)
                    if (phase := phases[at])
                ]
            elif kind == "transformer" and element.Enabled:
                phase_count, transformer = element.NumPhases, circuit.Transformers
                transformer.Name = own
                windings = []
                for winding in range(transformer.NumWindings):
                    transformer.Wdg = winding + 1
                    windings.append((transformer.kV, transformer.kVA, winding))
                _, kva, primary = max(windings)
                self._primary = np.arange(width) + first + primary * width
                self._secondary = np.setdiff1d(list(phases), self._primary)
                self._head_phases = [at for at in self._secondary.tolist() if phases[at]]
                low_kv, _, _ = min(windings)
                rated = kva / low_kv / (sqrt(3) if phase_count > 1 else len(windings) - 1)
                whole = Gauge(LimitKind.TRANSFORMER, self._feeder.transformer, None, kva)
                gauged += [
                    (at, whole._replace(phase=phases[at], rating=rated)) for at in self._head_phases
                ]
        self._conductor_nodes = np.array(conductors)
        self._gauged = np.array([at for at, _ in gauged])
        self.gauges = [whole, *(gauge for _, gauge in gauged)]

    def _terminal_pairs(self, charger: int) -> list[tuple[int, int]]:
        """Three pairs of nodes that a charger draws across, some repeated if it has fewer."""
        self._loads.idx = charger
        element = self._circuit.ActiveCktElement
        ends, phases = element.NodeRef.tolist(), element.NumPhases
        delta = self._loads.IsDelta
        pairs = [
            (ends[phase], ends[(phase + 1) % len(ends) if delta else -1]) for phase in range(phases)
        ]
        return (pairs * 3)[:3]

    def _named(self, name: str) -> str:
        return self._feeder.names.get(name.lower(), name.rpartition(".")[2])
