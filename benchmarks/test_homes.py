"""Billing generated homes that each have their own terms, against identical ones and PySAM."""

import os
import shutil
from datetime import date, timedelta

import pytest

from benchmarks import homes, sam
from benchmarks.processes import measured
from contador.domain.core.periods import Period
from contador.ops.cli import main

HOMES = int(os.environ.get("CONTADOR_BENCH_HOMES", 3000))
# Enough for a month from each of ten reading days.
DAYS = Period(date(2025, 10, 1), date(2025, 10, 1) + timedelta(40))
READING_DAYS = 10
_HOMES_FOR_PYSAM = 200


def build(db, contracts, files):
    """With the commands, but in this process, since building is not what is measured."""
    listed = homes.write(db.with_suffix(".csv"), contracts)
    for kind, file in [("contracts", listed), *(("readings", file) for file in files)]:
        with pytest.raises(SystemExit, match="0"):
            main(["import", kind, str(file), "--db", str(db), "--json"])
    return db


def bill(db, *arguments):
    return measured(shutil.copy(db, db.with_name("work.db")), "bill", *arguments)


def test_a_mixed_fleet_delivered_daily(tmp_path, report):
    own, same = (
        homes.contracts(HOMES, DAYS.start, alike=alike, reading_days=READING_DAYS)
        for alike in (False, True)
    )
    whole = homes.write(tmp_path / "whole.csv", homes.readings(HOMES, DAYS))
    fleets = {
        "mixed, daily": build(tmp_path / "mixed.db", own, homes.daily_files(tmp_path, HOMES, DAYS)),
        "identical, whole": build(tmp_path / "alike.db", same, [whole]),
    }
    runs, starts = {name: [] for name in fleets}, []
    for _ in range(3):  # By turns, so that both meet the same machine.
        for name, db in fleets.items():
            runs[name].append(run := bill(db, "--issued", DAYS.until))
            assert (run.output["issued"], run.output["failed"]) == (HOMES, 0)
        # One account with nothing due yet is all start-up.
        starts.append(bill(db, "--issued", DAYS.start, "--account", own[0]["account"]))
    start_up = min(run.processor_seconds for run in starts)
    net = {}
    for name, rounds in runs.items():
        used, wall = min(r.processor_seconds for r in rounds), min(r.seconds for r in rounds)
        net[name] = used - start_up
        report(
            f"bill, whole process, {HOMES:,} homes: {name}",
            f"{wall:.2f} s; {used:.2f} s of processor time, {start_up:.2f} s of it start-up",
        )
    mixed, identical = net.values()
    report("  mixed against identical, without start-up", f"{mixed / identical:.2f} × as long")

    year = sam.seconds_a_home_year(own[:_HOMES_FOR_PYSAM], DAYS.start.year)
    report("  a mixed home's bill, in processor time", f"{mixed / HOMES * 1e6:.0f} µs")
    for counted, seconds in (("a twelfth of an execution", year / 12), ("an execution", year)):
        report(
            f"  PySAM, with {counted} for a bill",
            f"{seconds * 1e6:.0f} µs; Contador is {seconds * HOMES / mixed:.2f} × as fast",
        )
