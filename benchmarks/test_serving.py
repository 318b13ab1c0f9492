"""A real server: an account's pages as its history grows, and 16 clients at once."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from statistics import median, quantiles
from threading import Event
from time import perf_counter, sleep

import pytest

from benchmarks import fleet
from benchmarks.clients import ACCOUNT_PAGE, CHART, LAST_BILLS, LAST_MONTH, Client, build_past
from tests.support.servers import serving

MONTHS = int(os.environ.get("CONTADOR_BENCH_MONTHS", 60))
METERS = int(os.environ.get("CONTADOR_BENCH_METERS", 2000))
CLIENTS, IDLE_SECONDS, HOMES = 16, 4, 3
QUIET = "--log-level", "warning"
DAYS = {"from": str(LAST_MONTH.start), "until": str(LAST_MONTH.until)}
REQUESTS = {
    "the console's page of an account": (ACCOUNT_PAGE, {"id": "A1"}),
    "an account's last 2 bills": (LAST_BILLS.replace("12", "2"), {"id": "A1"}),
    "a month's chart": (CHART, {"contract": "A1:1", **DAYS}),
}
START_RUN = f"""mutation {{ startBillRun(
    input: {{from: "{fleet.MONTH.start}", until: "{fleet.MONTH.until}"}}) {{ job {{ id }} }} }}"""
JOB = "query($id: ID!) { job(id: $id) { state result } }"


def test_an_accounts_pages_do_not_slow_as_its_history_grows(tmp_path, report):
    tokens = {months: build_past(tmp_path / f"{months}.db", months) for months in (2, MONTHS)}
    ratios = []
    with ExitStack() as stack:
        clients = []
        for months, token in tokens.items():
            url = stack.enter_context(serving(str(tmp_path / f"{months}.db"), *QUIET))
            clients.append(stack.enter_context(closing(Client(url, token))))
        for name, (query, variables) in REQUESTS.items():
            # In turns, so that a change in the machine's load falls on both.
            turns = [[client.ask(query, **variables)[0] for client in clients] for _ in range(100)]
            young, old = map(median, zip(*turns, strict=True))
            report(
                f"{name}, at month 2 and {MONTHS}", f"{young * 1000:.1f} and {old * 1000:.1f} ms"
            )
            report("  the first time", "{:.0f} and {:.0f} ms".format(*(1000 * s for s in turns[0])))
            ratios.append(old / young)
    assert max(ratios) <= 1.5


@pytest.fixture(scope="module")
def unbilled(tmp_path_factory):
    """Some homes with a year of bills to ask about, and a fleet to bill."""
    db = tmp_path_factory.mktemp("served") / "unbilled.db"
    token = build_past(db, 12, HOMES)
    return fleet.build(db, METERS), token


def under_load(url, token, meanwhile):
    """Each client asks for an account's page or its bills in turn, as fast as it is answered."""
    over = Event()

    def keep_asking(turn):
        seconds = []
        with closing(Client(url, token)) as client:
            while not over.is_set():
                query, turn = (ACCOUNT_PAGE, LAST_BILLS)[turn % 2], turn + 1
                seconds.append(client.ask(query, id=f"A{turn % HOMES}")[0])
        return seconds

    with ThreadPoolExecutor(CLIENTS) as pool:
        begun, clients = perf_counter(), pool.map(keep_asking, range(CLIENTS))
        try:
            meanwhile()
        finally:
            over.set()
        seconds = [took for client in clients for took in client]
        elapsed = perf_counter() - begun
    return len(seconds) / elapsed, quantiles(seconds, n=20)[-1], elapsed


def bill_run(url, token):
    with closing(Client(url, token)) as client:
        job = client.ask(START_RUN)[1]["startBillRun"]["job"]
        while (now := client.ask(JOB, **job)[1]["job"])["state"] in ("QUEUED", "RUNNING"):
            sleep(0.1)
    assert (now["state"], now["result"]["issued"]) == ("SUCCEEDED", METERS)


@pytest.mark.parametrize("workers", [1, 2])
def test_sixteen_clients_are_answered_during_a_bill_run(unbilled, workers, tmp_path, report):
    db, token = shutil.copy(unbilled[0], tmp_path), unbilled[1]
    options = "--workers", str(workers), "--requests-per-minute", "1000000"
    with serving(db, *QUIET, *options) as url:
        under_load(url, token, lambda: sleep(1))
        idle = under_load(url, token, lambda: sleep(IDLE_SECONDS))
        busy = under_load(url, token, lambda: bill_run(url, token))
    figure = "{:.0f} requests a second, 95% within {:.3f} s".format
    report(f"{CLIENTS} clients, --workers {workers}", figure(*idle))
    report(f"  during a run of {METERS:,} bills", f"{figure(*busy)}; it took {busy[2]:.1f} s")
    assert busy[0] >= idle[0] / 4
