"""Generated feeders that are small enough to work out by hand, and the real one from Cuenca."""

from contextlib import contextmanager

from contador.adapters.files.text import Spelling
from contador.adapters.opendss.flow import open_solver
from contador.adapters.opendss.folders import read_feeder
from contador.domain.grid.hosting.calibration import to_peak_current
from contador.domain.grid.hosting.settings import Conditions
from contador.domain.grid.hosting.simulation import FeederSimulation
from contador.ops.demo.hosting import CUENCA, HEAD_AMPS
from tests.support.office import as_csv

MODEL = """
clear
new circuit.town basekv=11 pu=1 mvasc3=100000 mvasc1=100000
new transformer.Pole7 phases=3 windings=2 xhl=0.001 %loadloss=0.001
~ wdg=1 bus=sourcebus conn=delta kv=11 kva=100
~ wdg=2 bus=Top conn=wye kv=0.4 kva=100
new linecode.cable nphases=3 r1=0.1 x1=0 r0=0.1 x0=0 c1=0 c0=0 units=km normamps=60
new line.Street Top End cable 10 units=m  ! by position
new loadshape.flat npts=2 interval=12 mult=(1 1)
new load.Home1 phases=1 bus1=End.1 kv=0.23 kw=1 pf=1 daily=flat
new load.Home2 phases=1 bus1=End.1 kv=0.23 kw=1 pf=1 daily=flat
new load.Home3 phases=1 bus1=End.1 kv=0.23 kw=1 pf=1 daily=flat
"""


def street(folder, *, homes=12, phases="A", kw=0, kva=1000, amps=1000, ohms=0.0001, **tables):
    """One line from an all but ideal 400 V transformer, with homes H1 and on at its end."""
    impedances = dict.fromkeys(("r1_ohm_per_km", "r0_ohm_per_km"), ohms)
    impedances |= dict.fromkeys(("x1_ohm_per_km", "x0_ohm_per_km"), 0)
    tables = {
        "buses": [{"bus": "Top"}, {"bus": "End"}],
        "transformer": [
            {"transformer": "T1", "bus": "Top", "kva": kva, "primary_kv": 11, "secondary_kv": 0.4}
            | {"connection": "delta-wye", "reactance_percent": 0.001}
            | {"load_loss_percent": 0.001, "no_load_loss_percent": 0}
        ],
        "conductors": [{"conductor": "cable", "rated_amps": amps, **impedances}],
        "lines": [line("Street", "Top", "End")],
        "loads": [home(f"H{n + 1}", phases=phases, peak_kw=kw) for n in range(homes)],
        "profiles": [{"hour": h, "flat": 1, "evening": 1 if h >= 18 else 0} for h in range(24)],
    } | tables
    (folder := folder / "street").mkdir(exist_ok=True)
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text(as_csv(rows), "utf-8")
    return folder


def line(name, start, end, **others):
    usual = {"phases": "ABC", "length_m": 1000, "conductor": "cable"}
    return {"line": name, "from_bus": start, "to_bus": end} | usual | others


def home(name, **others):
    usual = {"kind": "customer", "bus": "End", "phases": "A", "peak_kw": 1, "power_factor": 1}
    return {"load": name, "profile": "flat"} | usual | others


def read(path):
    return read_feeder(path, Spelling())[0]


@contextmanager
def solving(path, **conditions):
    """A feeder and its grid. The one from Cuenca is calibrated."""
    feeder = read(path)
    with open_solver(feeder) as grid:
        kva = feeder.demand_kva()
        if path == CUENCA:
            kva = to_peak_current(grid, kva, feeder.customers, HEAD_AMPS)
        yield feeder, FeederSimulation(grid, kva, Conditions(**conditions))
