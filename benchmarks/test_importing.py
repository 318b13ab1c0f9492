"""`import readings`: its speed beside polars, its memory as a file grows, and what it stores."""

import json
import os
import subprocess
import sys
from pathlib import Path
from time import perf_counter

import polars as pl
import pytest

from benchmarks import fleet
from contador.ops.wiring import open_services
from tests.support.office import Office

METERS = int(os.environ.get("CONTADOR_BENCH_METERS", 1000))
ZONE = ("--timezone", fleet.TIMEZONE)
PARSE = "import sys, polars; polars.read_csv(sys.argv[1], try_parse_dates=True)"
# A child starts with its parent's peak in `ru_maxrss`, but not in this file.
PEAK = """
import atexit, sys
from pathlib import Path
from contador.ops.cli import main
atexit.register(lambda: print(Path("/proc/self/status").read_text(), file=sys.stderr))
main()
"""
MEASURED = {
    "steel-plant-15min.csv": ("--stamp", "end"),
    "london-household-30min.csv": (),
    "household-1min.txt": (),
    "cnmc-consumer.csv": (),  # One week, so the events' own bytes weigh more.
}


def written(folder, meters, order):
    path = fleet.write_readings(folder / f"{meters}.csv", meters)
    if order == "time":
        pl.scan_csv(path).sort("start", maintain_order=True).collect().write_csv(path)
    return path


def emptied(folder):
    for file in folder.glob("*.db*"):
        file.unlink()
    return Office(folder)


def seconds(work, *arguments):
    started = perf_counter()
    work(*arguments)
    return perf_counter() - started


@pytest.mark.parametrize("order", ["meter", "time"])
def test_speed_beside_polars(tmp_path, contador, report, order):
    file, rounds = written(tmp_path, METERS, order), []
    command, parse = ("import", "readings", file, *ZONE), [sys.executable, "-c", PARSE, file]
    for _ in range(5):
        rounds.append(
            (
                seconds(lambda: pl.read_csv(file, try_parse_dates=True)),
                seconds(emptied(tmp_path).json, *command),
                seconds(subprocess.check_call, parse),
                seconds(contador, emptied(tmp_path).db, *command),
            )
        )
    assert Office(tmp_path).json(*command)["unchanged"] == METERS * fleet.INTERVALS
    best = [min(timings) for timings in zip(*rounds, strict=True)]
    for name, (parsing, ours) in (("in process", best[:2]), ("whole processes", best[2:])):
        figure = f"{ours:.2f} s against {parsing:.2f} s: {parsing / ours:.2f} of polars"
        report(f"import readings ordered by {order}, {name}", figure)


@pytest.mark.skipif(sys.platform != "linux", reason="The peak is read from /proc")
@pytest.mark.parametrize("order", ["meter", "time"])
def test_memory_as_the_file_grows(tmp_path, report, order):
    for meters in (METERS, 4 * METERS):
        file = written(tmp_path, meters, order)
        arguments = ["import", "readings", file, *ZONE, "--json", "--db", emptied(tmp_path).db]
        done = subprocess.run([sys.executable, "-c", PEAK, *arguments], capture_output=True)
        assert json.loads(done.stdout)["recorded"] == meters * fleet.INTERVALS
        peak = int(done.stderr.partition(b"VmHWM:")[2].split()[0]) >> 10
        report(f"peak memory for {file.stat().st_size >> 20} MiB by {order}", f"{peak} MiB")
        file.unlink()


@pytest.mark.skipif(not os.environ.get("CONTADOR_SAMPLES"), reason="It needs the public samples")
@pytest.mark.parametrize("name", MEASURED)
def test_storage_of_measured_curves(tmp_path, report, name):
    office, file = Office(tmp_path), Path(os.environ["CONTADOR_SAMPLES"], name)
    done = office.json(
        "import", "readings", file, "--meter", "M", "--timezone", "UTC", *MEASURED[name]
    )
    with open_services(office.db) as services:
        events = services.log.recorder.select_notifications(1, done["position"])
    stored = sum(len(event.state) + len(event.originator_id) + len(event.topic) for event in events)
    report(f"stored for {name}", f"{stored / done['recorded']:.2f} bytes a reading")
