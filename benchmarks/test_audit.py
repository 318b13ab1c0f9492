"""Verification against replay."""

import json
import os
from time import perf_counter

import pytest

from benchmarks import fleet

METERS = int(os.environ.get("CONTADOR_BENCH_METERS", 1000))


@pytest.fixture
def timed(contador, tmp_path):
    def run(*command):
        start = perf_counter()
        return json.loads(contador(tmp_path / "fleet.db", *command)), perf_counter() - start

    return run


def bill(timed, folder, meters):
    timed("import", "contracts", fleet.write_contracts(folder / "contracts.csv", meters))
    timed("import", "readings", fleet.write_readings(folder / "readings.csv", meters))
    timed("bill", "--from", fleet.MONTH.start, "--until", fleet.MONTH.until)


def test_verifying(timed, tmp_path, report):
    bill(timed, tmp_path, METERS)
    _, replaying = timed("audit", "replay")
    verified, seconds = timed("audit", "verify")
    assert verified["ok"]
    report("audit verify, whole process", f"{seconds:.2f} s, {verified['position']:,} events")
    report("  against audit replay", f"{seconds / replaying:.2f} of its time")
