"""A bill run on PostgreSQL with one worker and with two, and the time under the append lock."""

import os
from contextlib import closing
from time import perf_counter

import pytest

from benchmarks import fleet
from contador.ops.wiring import open_services
from tests.support import stores
from tests.support.processes import Processes

METERS = int(os.environ.get("CONTADOR_BENCH_METERS", 10_000))
WARM_UP = ("bill", "--dry-run", "--from", fleet.MONTH.start, "--until", fleet.MONTH.until)
BILL = tuple(argument for argument in WARM_UP if argument != "--dry-run")


@pytest.mark.skipif(not (stores.POSTGRES and stores.REDIS), reason="It needs the tests' servers")
def test_two_workers_against_one(tmp_path, contador, report, monkeypatch, request):
    request.addfinalizer(stores.drop_database)
    source = tmp_path / "fleet.db"
    contador(source, "import", "contracts", fleet.write_contracts(tmp_path / "c.csv", METERS))
    contador(source, "import", "readings", fleet.write_readings(tmp_path / "r.csv", METERS))
    monkeypatch.setenv("CONTADOR_REDIS", stores.REDIS)
    monkeypatch.setenv("POLARS_MAX_THREADS", "1")  # Or one worker would have both cores.
    seconds = {}
    for count in (1, 2):
        contador(db := stores.new_schema(), "restore", source)
        with closing(Processes(tmp_path)) as processes:
            workers = processes.workers(db, count)
            processes.start(db, *WARM_UP).result()
            since = perf_counter()
            assert processes.start(db, *BILL).result()["issued"] == METERS
            seconds[count] = perf_counter() - since
            locked = sum(
                line.get("locked_seconds", 0) for worker in workers for line in worker.logs
            )
            for worker in workers:
                worker.stop()
        with open_services(db) as services:
            stores.drop_keys(services.redis)
        report(
            f"bill, {METERS:,} meter-months on PostgreSQL, workers: {count}",
            f"{seconds[count]:.2f} s, {locked / seconds[count]:.0%} of it under the append lock "
            f"({locked / METERS * 1e6:.0f} µs a bill)",
        )
    report("Two workers against one", f"{seconds[1] / seconds[2]:.2f} ×")
