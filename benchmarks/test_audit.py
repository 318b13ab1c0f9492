"""Verification against replay, and from last month's checkpoint against that of the whole log."""

import json
import os
from time import perf_counter, process_time

import pytest

from benchmarks import fleet
from contador.ops.wiring import open_services
from tests.support.books import Books
from tests.support.office import Office

METERS = int(os.environ.get("CONTADOR_BENCH_METERS", 1000))
MONTHS = 60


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
    verify_from_checkpoints(tmp_path, report)


def verify_from_checkpoints(folder, report):
    """On generated books, in processor time in this process, which leaves out starting one."""
    seconds = {}
    for months in (2, MONTHS):
        office, kept = Office(folder, str(folder / f"{months}.db")), folder / f"{months}.json"
        with open_services(office.db, create=True) as services:
            books = Books(services, METERS // 4, months)
            for month in books.months[:-1]:
                books.live_through(month)
            signing = seconds_of(office, "checkpoint", "--out", kept)
            books.live_through(books.months[-1])
        again = "checkpoint", "--out", folder / "next.json", "--force", "--since", kept
        seconds[months] = [
            min(seconds_of(office, *command) for _ in range(3))
            for command in (("verify", "--since", kept), again)
        ]
    wholes = seconds_of(office, "verify"), signing
    for name, young, old, whole in zip(
        ("verify", "checkpoint"), *seconds.values(), wholes, strict=True
    ):
        report(f"audit {name} --since, month {MONTHS}", f"{old:.2f} s, {METERS // 4:,} accounts")
        report("  against the whole log", f"{old / whole:.3f} of its {whole:.1f} s")
        report("  against month 2", f"{old / young:.2f} times as long")


def seconds_of(office, *command):
    begun = process_time()
    office.json("audit", *command)
    return process_time() - begun
