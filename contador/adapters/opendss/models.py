"""A feeder from a user's own OpenDSS files."""

from collections.abc import Iterator
from math import sqrt
from pathlib import Path
from typing import Any

import numpy as np

from contador.adapters.opendss.engine import compiled, require_installed
from contador.adapters.opendss.flow import PHASES
from contador.adapters.opendss.script import DssCommand, DssScript
from contador.domain.core.errors import Invalid
from contador.domain.core.messages import Text, message
from contador.domain.grid.hosting.day import STEP_HOURS, STEPS, Floats
from contador.domain.grid.hosting.feeders import (
    CUSTOMER,
    LAMP,
    Feeder,
    Load,
    Node,
    check_connected,
)
from contador.domain.grid.long_lists import first_few

_SHAPES = ("daily", "yearly", "duty")
_FLAT, _FIXED_STATUS, _DEFAULT_AMPS = "flat load", 1, 400


def read_model(main: Path, encoding: str | None) -> tuple[Feeder, list[Text]]:
    """The feeder, and what the user should know about how it was read."""
    require_installed()
    script = DssScript(main, encoding)
    commands = script.commands
    if not any(command.kind == "circuit" for command in commands):
        raise Invalid("hosting.dss.no_circuit", file=main.name)
    names = _spellings(commands)
    with compiled([*map(str, commands), "makebuslist"]) as engine:
        circuit = engine.ActiveCircuit
        transformers = [
            names[f"transformer.{transformer.Name}"] for transformer in circuit.Transformers
        ]
        if not transformers:
            raise Invalid("hosting.dss.no_transformer", file=main.name)
        if len(transformers) > 1:
            raise Invalid(
                "hosting.dss.several_transformers", file=main.name, names=first_few(transformers)
            )
        ending = ["calcvoltagebases"]
        if not any(key == "voltagebases" for command in commands for key, _ in command.pairs):
            ending.insert(0, f"set voltagebases=[{' '.join(map(str, _bases_kv(circuit)))}]")
        _check_islands(circuit, names)
        for command in ending:
            engine.Text.Command = command
        _check_bases(circuit, names)
        loads, profiles = _loads(circuit, names)
        unrated = [
            names[f"line.{line.Name}"]
            for line in circuit.Lines
            if line.NormAmps in (_DEFAULT_AMPS, 0)
        ]
    notices: list[Text] = []
    if script.passed_over:
        notices.append(message("hosting.dss.passed_over", names=first_few(script.passed_over)))
    if unrated:
        notices.append(message("hosting.dss.default_rating", names=first_few(unrated)))
    if flat := [load.name for load in loads if load.profile == _FLAT]:
        notices.append(message("hosting.dss.no_shape", names=first_few(flat)))
    # The shapes are kept as profiles, so the script does without them.
    circuit_only = (
        command._replace(pairs=[(key, value) for key, value in command.pairs if key not in _SHAPES])
        for command in commands
        if command.kind != "loadshape"
    )
    feeder = Feeder(
        transformer=transformers[0],
        script=[*map(str, circuit_only), *ending],
        names={key: name for key, name in names.items() if key.rpartition(".")[0] in ("", "line")},
        loads=loads,
        profiles=profiles,
    )
    return feeder, notices


def _spellings(commands: list[DssCommand]) -> dict[str, str]:
    """The user's spelling of each name, which OpenDSS gives back in lower case."""
    names = {}
    for command in reversed(commands):
        names[f"{command.kind}.{command.name}".lower()] = command.name
        for value in (value for key, value in command.pairs if key.startswith("bus")):
            buses = (bus.partition(".")[0] for bus in value.replace(",", " ").split())
            names |= {bus.lower(): bus for bus in buses}
    return names


def _bases_kv(circuit: Any) -> Iterator[float]:
    """Each winding's voltage, as that between the phases of a three-phase system."""
    yield circuit.Vsources.BasekV
    for transformer in circuit.Transformers:
        single = circuit.ActiveCktElement.NumPhases == 1
        for winding in range(transformer.NumWindings):
            transformer.Wdg = winding + 1
            yield round(transformer.kV * (sqrt(3) if single else 1), 6)


def _terminals(element: Any, names: dict[str, str]) -> list[list[Node | None]]:
    """The node of each conductor of each terminal, or None if it is grounded or open."""
    terminals: list[list[Node | None]] = []
    for terminal, written in enumerate(element.BusNames, 1):
        bus, *given = written.lower().split(".")
        phases, width = element.NumPhases, element.NumConductors
        numbers = [*map(int, given), *range(len(given) + 1, phases + 1), *[0] * width][:width]
        terminals.append(
            [
                (names.get(bus, bus), PHASES[number])
                if number in PHASES and not element.IsOpen(terminal, conductor)
                else None
                for conductor, number in enumerate(numbers, 1)
            ]
        )
    return terminals


def _check_islands(circuit: Any, names: dict[str, str]) -> None:
    sources: list[Node] = []
    nodes: list[Node] = []
    links: list[tuple[Node, Node]] = []
    for name in circuit.AllElementNames:
        circuit.SetActiveElement(name)
        if not (element := circuit.ActiveCktElement).Enabled:
            continue
        try:
            terminals = _terminals(element, names)
        except ValueError:
            raise Invalid("hosting.dss.bad_nodes", element=name) from None
        own = [node for terminal in terminals for node in terminal if node]
        nodes += own
        if name.lower().startswith("vsource."):
            sources += own
        elif name.lower().startswith("transformer."):
            links += [(own[0], node) for node in own]
        elif len(terminals) == 2:
            links += [(one, other) for one, other in zip(*terminals, strict=True) if one and other]
    check_connected(sources, links, nodes)


def _check_bases(circuit: Any, names: dict[str, str]) -> None:
    """Check the voltages with no load, which calculating the bases has just left in the circuit."""
    for node, per_unit in zip(circuit.AllNodeNames, circuit.AllBusVmagPu, strict=True):
        bus, _, number = node.rpartition(".")
        if int(number) in PHASES and not 0.8 < per_unit < 1.2:
            raise Invalid(
                "hosting.dss.wrong_base", bus=names.get(bus, bus), value=f"{per_unit:.2f}"
            )
    for line in circuit.Lines:
        if not line.NormAmps > 0:
            raise Invalid("hosting.dss.no_rating", line=names[f"line.{line.Name}"])
    base_kv = {bus.Name: bus.kVBase for bus in circuit.Buses}
    for load in circuit.Loads:
        bus = circuit.ActiveCktElement.BusNames[0].partition(".")[0].lower()
        if base_kv[bus] > min(base_kv.values()):
            raise Invalid("hosting.dss.load_on_primary", load=names[f"load.{load.Name}"])


def _loads(circuit: Any, names: dict[str, str]) -> tuple[list[Load], dict[str, list[float]]]:
    """The loads and their profiles. Of shapes longer than a day, the peak's day is taken."""
    shapes, actual = {_FLAT: np.ones(STEPS)}, set()
    for shape in circuit.LoadShapes:
        shapes[shape.Name] = _by_step(shape)
        if shape.UseActual:
            actual.add(shape.Name)
    loads, multiplier = [], circuit.Solution.LoadMult
    for load in circuit.Loads:
        name, fixed = names[f"load.{load.Name}"], load.Status == _FIXED_STATUS
        profile = _FLAT if fixed else (load.daily or load.Yearly).lower() or _FLAT
        if not len(shapes[profile]):
            raise Invalid("hosting.dss.empty_shape", shape=profile, load=name)
        loads.append(
            Load(
                name=name,
                element=load.Name,
                kind=LAMP if fixed or name.lower().startswith(LAMP) else CUSTOMER,
                peak_kw=(1.0 if profile in actual else load.kW) * (1 if fixed else multiplier),
                kvar_per_kw=load.kvar / load.kW if load.kW else 0.0,
                profile=profile,
            )
        )
    used = {load.profile: shapes[load.profile] for load in loads}
    length = max(map(len, used.values()), default=STEPS)
    total = sum(
        (load.peak_kw * np.resize(used[load.profile], length) for load in loads), np.zeros(length)
    )
    day = np.arange(STEPS) + int(total.argmax()) // STEPS * STEPS
    return loads, {name: shape.take(day, mode="wrap").tolist() for name, shape in used.items()}


def _by_step(shape: Any) -> Floats:
    """The mean of each step, over whole days. A point holds until its time, and a shape repeats."""
    values = np.array(shape.Pmult if shape.Npts else [], float)
    ends = np.arange(1, len(values) + 1) * shape.HrInterval if shape.HrInterval else shape.TimeArray
    if not len(values) or len(ends) != len(values) or not 0 < ends[-1] <= 24 * 732:
        return np.empty(0)
    energy = np.r_[0, np.cumsum(values * np.diff(ends, prepend=0))]
    days = max(1, int(ends[-1] + 1e-6) // 24)
    laps, hours = np.divmod(np.arange(days * STEPS + 1) * STEP_HOURS, ends[-1])
    so_far = laps * energy[-1] + np.interp(hours, np.r_[0, ends], energy)
    means: Floats = (np.diff(so_far) / STEP_HOURS).round(7)
    return means
