"""Rating and bill runs on 15-minute data with time-of-use and demand charges, beside PySAM."""

import os
import shutil
from math import inf
from time import perf_counter, process_time

import pytest

from benchmarks import fleet, sam
from benchmarks.processes import measured
from contador.application.billing.issuing import issue_bills
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.contracts.accounts import Agreement
from contador.domain.core.events import CommandMeta
from contador.ops.tuning import tune
from contador.ops.wiring import open_services
from contador.tariffs_rules.measuring import MeteredSupply, measure
from contador.tariffs_rules.pricing import price

METERS = int(os.environ.get("CONTADOR_BENCH_METERS", 1000))
BILL = ("bill", "--from", fleet.MONTH.start, "--until", fleet.MONTH.until)


@pytest.fixture(scope="module")
def baseline():
    return sam.readings_a_second()


def bill_run(db, meters, rounds):
    """The best of some whole processes, each on a fresh copy."""
    runs = []
    for _ in range(rounds):
        shutil.copy(db, copy := db.with_name("work.db"))
        runs.append(measured(copy, *BILL))
        assert runs[-1].output["issued"] == meters
    for path in db.parent.glob("*.db*"):
        path.unlink()
    return min(runs, key=lambda run: run.seconds)


def beside(baseline, meters, seconds):
    speed = meters * fleet.INTERVALS / seconds
    return f"{seconds:.2f} s, {speed / 1e6:.1f} million a second, {speed / baseline:.2f} × PySAM"


@pytest.mark.benchmark(timer=process_time)
def test_rating_in_memory(benchmark, baseline, report):
    """In processor time, summed over all threads, so it is what one core would take."""
    month, agreement = fleet.MONTH, Agreement("mx/GDMTH", {"region": "Jalisco"})
    tariff = Tariffs(None).tariff(agreement.tariff)
    [plan] = tariff.plans(
        [(month, agreement)], cycle=month, issued=month.until, timezone=fleet.TIMEZONE
    )
    metered = [MeteredSupply("M", plan, curve) for curve in fleet.curves(METERS)]
    bills = benchmark(lambda: [price([(plan, usage)]) for usage in measure(metered)])
    assert len(bills) == METERS
    report("PySAM's Utilityrate5", f"{baseline / 1e6:.1f} million readings a second")
    report(
        "rating in memory, to bill lines, on one core",
        beside(baseline, METERS, benchmark.stats["min"]),
    )


def test_bill_runs_as_they_grow(tmp_path, baseline, report):
    each_bill = {}
    for meters, rounds in ((METERS, 3), (10 * METERS, 3), (100 * METERS, 1)):
        db = fleet.build(tmp_path / "fleet.db", meters)
        stored = db.stat().st_size / (meters * fleet.INTERVALS)
        run = bill_run(db, meters, rounds)
        each_bill[meters] = run.seconds / meters
        report(
            f"bill, whole process, {meters:,} meter-months", beside(baseline, meters, run.seconds)
        )
        report(
            "  memory, and the database before it",
            f"{run.mebibytes:.0f} MiB, {stored:.2f} bytes a reading",
        )
    report(
        "  time a bill, against a tenth as many",
        f"{each_bill[100 * METERS] / each_bill[10 * METERS]:.2f} ×",
    )


def test_a_month_of_small_events(tmp_path, report):
    """Timed inside this process, since starting one would hide the difference."""
    tune()  # As the command does.
    meters, seconds, totals = METERS // 5, {False: inf, True: inf}, {}
    built = {e: fleet.build(tmp_path / f"{e}.db", meters, event_by_event=e) for e in seconds}
    for small in [False, True] * 7:  # By turns, so that both meet the same machine.
        copy = shutil.copy(built[small], tmp_path / "work.db")
        os.sync()  # Or else the run would wait for the copy to reach the disk.
        with open_services(str(copy)) as services:
            begun = perf_counter()
            totals[small] = issue_bills(services, CommandMeta(actor="a"), fleet.MONTH).result.totals
            seconds[small] = min(seconds[small], perf_counter() - begun)
    assert totals[True] == totals[False] != {}
    speed = f"{seconds[True]:.2f} s, {seconds[False] / seconds[True]:.2f} of the speed of blocks"
    report(f"a bill run, {meters:,} months of an event a reading", speed)
