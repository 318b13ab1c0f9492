import os
import subprocess
import sys
from decimal import Decimal

import pytest

from contador.adapters.package.discovery import modules_of
from contador.adapters.process import executor
from contador.adapters.process.executor import FEWEST_PIECES, ProcessExecutor
from contador.application.audit import replay
from contador.application.billing import issuing as billing
from contador.application.core.batches import BatchTask
from contador.ops import wiring
from tests.support.office import HOME, OCTOBER
from tests.support.processes import ROOT

ACCOUNTS = 12
PIECES = [b"%d" % number for number in range(30)]
# It prints the id of its second process, and waits to be killed.
PARENT = """
import sys, time
from contador.adapters.process.executor import ProcessExecutor
from mortal import process_id
executor = ProcessExecutor(process_id)
if "fork" in sys.argv:
    executor.fork()
for result in executor.map(b"", [b""] * 30, bytes):
    if result:
        print(result.decode(), flush=True)
        time.sleep(600)
"""
FORKING = """
import sqlite3, threading, time, mortal
from contador.adapters.process.executor import ProcessExecutor
mortal.ORIGIN = b"copied"
{before}
executor = ProcessExecutor(mortal.origin)
executor.fork()
print(list(executor.map(b"", [b""] * 30, bytes))[1].decode())
"""
# Each answers its first piece in its own voice, and meets its end at the second.
MORTAL = """
import os, signal, struct
from multiprocessing.connection import Connection

ORIGIN = b"spawned"

def origin(task, piece):
    return ORIGIN

def process_id(task, piece):
    return b"%d" % os.getpid()

def killed(task, piece):
    return task + piece if piece == b"1" else os.kill(os.getpid(), signal.SIGKILL)

def failing(task, piece):
    return task + piece if piece == b"1" else 1 // 0

def killed_while_answering(task, piece):
    def send_half(pipe, message):
        pipe._send(struct.pack("!i", 99) + b"half")
        killed(task, piece)
    if piece != b"1":
        Connection._send_bytes = send_half
    return task + piece
"""


@pytest.fixture
def mortal(tmp_path, monkeypatch):
    (tmp_path / "mortal.py").write_text(MORTAL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mortal", raising=False)
    return __import__("mortal")


@pytest.mark.parametrize("end", ["killed", "failing", "killed_while_answering"])
def test_what_it_leaves_undone_is_done_here_once_and_in_order(mortal, end):
    done_here = []
    results = ProcessExecutor(getattr(mortal, end)).map(
        b"did ", PIECES, lambda piece: done_here.append(piece) or piece
    )
    assert list(results) == [b"0", b"did 1", *PIECES[2:]]
    assert sorted(done_here, key=int) == [b"0", *PIECES[2:]]


def test_a_short_run_starts_no_process(mortal):
    few = PIECES[: FEWEST_PIECES - 1]
    assert list(ProcessExecutor(mortal.killed).map(b"did ", few, bytes)) == few


def test_a_system_that_has_no_pools_does_it_all_here(mortal, monkeypatch):
    def refuse(*arguments):
        raise NotImplementedError

    monkeypatch.setattr(executor, "ProcessPoolExecutor", refuse)
    assert list(ProcessExecutor(mortal.killed).map(b"did ", PIECES, bytes)) == PIECES


def test_an_error_reaches_whoever_asked(mortal):
    def here(piece):
        return b"%d" % (1 // (int(piece) - 2))

    with pytest.raises(ZeroDivisionError):
        list(ProcessExecutor(mortal.failing).map(b"did ", PIECES, here))


def test_it_imports_nothing_from_the_current_folder(mortal, tmp_path, monkeypatch):
    (folder := tmp_path / "downloads").mkdir()
    (folder / "pickle.py").write_text("raise SystemExit")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    assert b"did 1" in list(ProcessExecutor(mortal.failing).map(b"did ", PIECES, bytes))


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_it_ends_quietly_when_its_parent_is_killed(mortal, tmp_path, start):
    with subprocess.Popen(
        [sys.executable, "-c", PARENT, start],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])},
    ) as parent:
        child = int(parent.stdout.readline())
        parent.kill()
        # The child has the same pipes, so they end only when it does.
        assert parent.communicate(timeout=30) == (b"", b"")
    assert child != parent.pid


@pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere it is always spawned")
@pytest.mark.parametrize(
    ("before", "answer"),
    [
        ("", "copied"),
        ("db = sqlite3.connect('a.db'); db.execute('CREATE TABLE t (a)')", "spawned"),
        ("threading.Thread(target=time.sleep, args=[600], daemon=True).start()", "spawned"),
    ],
)
def test_it_is_forked_only_from_a_process_with_no_thread_and_no_connection(
    mortal, tmp_path, before, answer
):
    done = subprocess.run(
        [sys.executable, "-c", FORKING.format(before=before)],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])},
    )
    assert (done.stdout, done.stderr) == (f"{answer}\n", "")


def test_every_kind_of_task_is_where_another_process_looks_for_it():
    modules = {module.__name__ for module in modules_of("contador.application")}
    assert {kind.__module__ for kind in BatchTask.__subclasses__()} <= modules


def test_two_processes_bill_correct_and_replay_as_one_would(office, monkeypatch):
    for number in range(ACCOUNTS):
        office.supply(f"A{number}", HOME)
    alone = office.json("bill", *OCTOBER, "--dry-run")["totals"]["EUR"]
    monkeypatch.setattr(wiring, "_cores", lambda: 2)
    monkeypatch.setattr("contador.application.billing.accounts._ACCOUNTS_AT_ONCE", 1)
    monkeypatch.setattr(replay, "_POSITIONS_AT_ONCE", 10)
    here, issue = [], billing.issue
    monkeypatch.setattr(billing, "issue", lambda *a, **k: here.append(1) or issue(*a, **k))
    run = office.json("bill", *OCTOBER)
    assert (run["issued"], run["totals"]["EUR"]) == (ACCOUNTS, alone)
    assert 0 < len(here) < ACCOUNTS
    bills = office.json("bills")
    assert [bill["number"] for bill in bills] == [f"ES-{n + 1:06}" for n in range(ACCOUNTS)]
    assert {Decimal(bill["total"]) for bill in bills} == {Decimal(alone) / ACCOUNTS}
    prices = "tariff,from,until,energy_toll.P1\nes/2.0TD,2025-10-01,,0.5\n"
    office.load("prices", prices, "--reason", "Revised")
    office.json("rebill")
    report = office.json("audit", "replay")
    assert (report["bills"], report["credit_notes"]) == (2 * ACCOUNTS, ACCOUNTS)
    assert office.json("audit", "verify")["ok"]
