"""A feeder from a folder of tables.

The script has names of its own for lines and buses, so no text from a file reaches OpenDSS.
"""

from collections.abc import Collection, Iterator
from math import acos, sqrt, tan
from pathlib import Path

import numpy as np

from contador.adapters.files import numbers
from contador.adapters.files.tables import known_headers, read_table
from contador.adapters.files.text import Spelling
from contador.adapters.opendss.flow import CONSTANT_POWER, PHASES
from contador.domain.core.errors import blaming
from contador.domain.core.messages import message
from contador.domain.core.names import identifier, search_key
from contador.domain.grid.hosting.day import profile_by_step
from contador.domain.grid.hosting.feeders import CUSTOMER, LAMP, Feeder, Load, Node, check_connected
from contador.domain.grid.long_lists import suggest_briefly

_TINY, _HUGE = 1e-6, 1e6
_CONNECTIONS = {"delta-wye": "delta wye", "wye-wye": "wye wye"}
_LEAST_IMPEDANCES = {
    "r1_ohm_per_km": _TINY,
    "x1_ohm_per_km": 0,
    "r0_ohm_per_km": _TINY,
    "x0_ohm_per_km": 0,
}
_PERCENTS = ("reactance_percent", "load_loss_percent", "no_load_loss_percent")
_SIZES = ("kva", "primary_kv", "secondary_kv")
_HOURS_A_MONTH = 730


class _NamedRows:
    """A table whose first column names its rows."""

    def __init__(
        self, path: Path, spelling: Spelling, columns: str, optional: Collection[str] = ()
    ) -> None:
        required = columns.split()
        aliases = dict.fromkeys([*required, *optional], ())
        self.table = read_table(path, known_headers(aliases), spelling)
        self.table.match(aliases)
        self.table.require(*required)
        self.names: dict[str, int] = {}
        for row, text in enumerate(self.table.cells(required[0])):
            with self.table.locating(), blaming(row=row):
                name = identifier(text, field=required[0])
            if self.names.setdefault(name, row) != row:
                raise self.table.bad_cell(required[0], row, message("hosting.table.twice"))

    def numbers(self, name: str, least: float = 0, most: float = _HUGE) -> list[float]:
        """A column's numbers, with NaN for the empty cells that an optional column may have."""
        table = self.table
        if name not in table.columns:
            return [np.nan] * len(self.names)
        mark = numbers.decimal_mark(table, [name, *table.columns])
        values = [
            np.nan if cell is None else float(cell) for cell in numbers.decimals(table, name, mark)
        ]
        for row, value in enumerate(values):
            if value < least or value > most:
                cause = message("hosting.table.out_of_range", least=f"{least:g}", most=int(most))
                raise table.bad_cell(name, row, cause)
        return values

    def choices(self, name: str, known: Collection[str], noun: str) -> list[str]:
        """Each cell as `known` spells it."""
        spelled = {search_key(spelling): spelling for spelling in known}
        chosen = []
        for row, text in enumerate(self.table.cells(name)):
            if (choice := text if text in known else spelled.get(search_key(text))) is None:
                cause = message(f"hosting.table.unknown.{noun}", hint=suggest_briefly(text, known))
                raise self.table.bad_cell(name, row, cause)
            chosen.append(choice)
        return chosen

    def phases(self) -> Iterator[str]:
        for row, text in enumerate(self.table.cells("phases")):
            letters = "".join(sorted(text.upper()))
            if letters not in ("A", "B", "C", "AB", "AC", "BC", "ABC"):
                raise self.table.bad_cell("phases", row, message("hosting.table.not_phases"))
            yield letters


def read_tables(folder: Path, spelling: Spelling) -> Feeder:
    def sheet(name: str, columns: str, *optional: str) -> _NamedRows:
        return _NamedRows(folder / f"{name}.csv", spelling, columns, optional)

    buses = {name: f"b{row}" for name, row in sheet("buses", "bus").names.items()}
    top = sheet("transformer", " ".join(["transformer bus connection", *_SIZES, *_PERCENTS]))
    lines = sheet("lines", "line from_bus to_bus phases length_m conductor")
    conductors = sheet("conductors", " ".join(["conductor rated_amps", *_LEAST_IMPEDANCES]))
    sizes = ("peak_kw", "monthly_kwh")
    loads = sheet("loads", "load kind bus phases power_factor profile", *sizes, "meter")
    profiles = _profiles(sheet("profiles", "hour"), loads)

    [head, *others] = top.choices("bus", buses, "bus")
    if others:
        raise top.table.error(message("hosting.table.several_transformers"), row=1)
    kv = top.numbers("secondary_kv", _TINY)[0]
    script, links = _transformer(top, buses[head]), list[tuple[Node, Node]]()
    script += _lines(lines, conductors, buses, links)
    nodes = [node for link in links for node in link]
    for row, (bus, phases) in enumerate(
        zip(loads.choices("bus", buses, "bus"), loads.phases(), strict=True)
    ):
        nodes += [(bus, phase) for phase in phases]
        script.append(
            f"new load.d{row} bus1={_terminal(buses[bus], phases)} "
            f"phases={3 if len(phases) == 3 else 1} conn={'delta' if len(phases) == 2 else 'wye'} "
            f"kv={kv / sqrt(3) if len(phases) == 1 else kv} kw=0 {CONSTANT_POWER}"
        )
    used = {head, *(bus for bus, _ in nodes)}
    nodes += [(bus, "A") for bus in buses if bus not in used]
    check_connected([(head, phase) for phase in PHASES.values()], links, nodes)
    script += [f"set voltagebases=[{top.numbers('primary_kv')[0]} {kv}]", "calcvoltagebases"]
    return Feeder(
        transformer=next(iter(top.names)),
        script=script,
        names={"source": "primary"}
        | {own: name for name, own in buses.items()}
        | {f"line.l{row}": name for name, row in lines.names.items()},
        loads=list(_loads(loads, profiles)),
        profiles=profiles,
    )


def _transformer(sheet: _NamedRows, bus: str) -> list[str]:
    kva, high, low = (sheet.numbers(name, _TINY)[0] for name in _SIZES)
    if low >= high:
        raise sheet.table.bad_cell("secondary_kv", 0, message("hosting.table.secondary_too_high"))
    reactance = sheet.numbers("reactance_percent", _TINY, 100)[0]
    load_loss = sheet.numbers("load_loss_percent", 0, 100)[0]
    no_load_loss = sheet.numbers("no_load_loss_percent", 0, 100)[0]
    connection = _CONNECTIONS[sheet.choices("connection", _CONNECTIONS, "connection")[0]]
    return [
        f"new circuit.feeder bus1=source basekv={high} pu=1 mvasc3=100000 mvasc1=100000",
        f"new transformer.t phases=3 windings=2 buses=[source {bus}] conns=[{connection}] "
        f"kvs=[{high} {low}] kvas=[{kva} {kva}] xhl={reactance} %loadloss={load_loss} "
        f"%noloadloss={no_load_loss}",
    ]


def _lines(
    sheet: _NamedRows, conductors: _NamedRows, buses: dict[str, str], links: list[tuple[Node, Node]]
) -> Iterator[str]:
    """A command for each line. The nodes that it joins are added to `links`."""
    rated = conductors.numbers("rated_amps", _TINY)
    r1, x1, r0, x0 = (conductors.numbers(name, least) for name, least in _LEAST_IMPEDANCES.items())
    columns = (
        sheet.choices("from_bus", buses, "bus"),
        sheet.choices("to_bus", buses, "bus"),
        sheet.phases(),
        sheet.numbers("length_m"),
        sheet.choices("conductor", conductors.names, "conductor"),
    )
    for row, (start, end, phases, metres, conductor) in enumerate(zip(*columns, strict=True)):
        links += [((start, phase), (end, phase)) for phase in phases]
        at, size = conductors.names[conductor], len(phases)
        # A line of no length would have no impedance, and the matrix no inverse.
        yield (
            f"new line.l{row} phases={size} bus1={_terminal(buses[start], phases)} "
            f"bus2={_terminal(buses[end], phases)} rmatrix={_matrix(r1[at], r0[at], size)} "
            f"xmatrix={_matrix(x1[at], x0[at], size)} cmatrix={_matrix(0, 0, size)} "
            f"length={max(metres, 0.01) / 1000:.9g} normamps={rated[at]}"
        )


def _matrix(positive: float, zero: float, size: int) -> str:
    """A phase impedance matrix, from sequence values.

    Given those values directly, OpenDSS would leave the return path out of a one-phase line.
    """
    own, mutual = f"{(zero + 2 * positive) / 3:.9g}", f"{(zero - positive) / 3:.9g}"
    return f"[{' | '.join(' '.join([mutual] * row + [own]) for row in range(size))}]"


def _terminal(bus: str, phases: str) -> str:
    return ".".join([bus, *(str(number) for number, name in PHASES.items() if name in phases)])


def _profiles(sheet: _NamedRows, loads: _NamedRows) -> dict[str, list[float]]:
    """The profiles that the loads use, with a value for each step."""
    hours = np.array(sheet.numbers("hour", 0, 24)) % 24
    order = np.argsort(hours)
    gaps = np.diff(hours[order], append=hours.min() + 24)
    if gaps.max() > 1 or gaps.min() == 0:
        raise sheet.table.error(message("hosting.table.hours_missing"))
    names = dict.fromkeys(loads.choices("profile", sheet.table.take_the_rest([]), "profile"))
    sheet.table.require(*names)
    return {
        name: profile_by_step(hours[order], np.array(sheet.numbers(name))[order]).tolist()
        for name in names
    }


def _loads(sheet: _NamedRows, profiles: dict[str, list[float]]) -> Iterator[Load]:
    kinds = sheet.choices("kind", (CUSTOMER, LAMP), "kind")
    shapes, meters = sheet.choices("profile", profiles, "profile"), sheet.table.texts("meter")
    peaks, monthly = sheet.numbers("peak_kw"), sheet.numbers("monthly_kwh")
    power_factors = sheet.numbers("power_factor", 0.1, 1)
    for name, row in sheet.names.items():
        peak_kw = peaks[row]
        if np.isnan(peak_kw):
            peak_kw = monthly[row] / _HOURS_A_MONTH / float(np.mean(profiles[shapes[row]]) or 1)
        if np.isnan(peak_kw):
            raise sheet.table.error(message("hosting.table.no_size", load=name), row=row)
        yield Load(
            name=name,
            element=f"d{row}",
            kind=kinds[row],
            peak_kw=peak_kw,
            kvar_per_kw=tan(acos(power_factors[row])),
            profile=shapes[row],
            meter=meters[row],
        )
