import io
import subprocess
import sys
from decimal import Decimal

import pytest

from contador.adapters.process.executor import FEWEST_PIECES, ProcessExecutor, received, send
from contador.application.audit import replay
from contador.application.billing import issuing as billing
from contador.ops import wiring
from tests.support.office import HOME, OCTOBER

ACCOUNTS = 12
PIECES = [b"%d" % each for each in range(30)]
# It answers in its own voice, and dies halfway through its second answer.
MORTAL = """
import sys
from contador.adapters.partner import received, send
messages = received(sys.stdin.buffer)
place, order = next(messages), next(messages)
send(sys.stdout.buffer, b" ".join([place, order, next(messages)]))
next(messages)
sys.stdout.buffer.write((99).to_bytes(8) + b"half")
"""


@pytest.fixture
def mortal(tmp_path, monkeypatch):
    (tmp_path / "mortal.py").write_text(MORTAL)
    monkeypatch.syspath_prepend(tmp_path)
    return ProcessExecutor("mortal", "there")


def test_what_it_leaves_undone_is_done_here_and_in_order(mortal):
    assert list(mortal.map(b"did", PIECES, bytes)) == [b"there did 0", *PIECES[1:]]


def test_a_short_run_starts_no_process(mortal):
    few = PIECES[: FEWEST_PIECES - 1]
    assert list(mortal.map(b"did", few, bytes)) == few


def test_an_error_reaches_whoever_asked(mortal):
    with pytest.raises(ZeroDivisionError):
        list(mortal.map(b"did", PIECES, lambda piece: b"%d" % (1 // (int(piece) - 1))))


def test_it_stops_when_its_input_ends(office):
    office.supply("A", HOME)
    send(stream := io.BytesIO(), office.db.encode(), b"\x82\xa4work\xaa_Replaying\xa7account\xc0")
    command = [sys.executable, "-m", "contador.ops.partner"]
    done = subprocess.run(command, input=stream.getvalue(), capture_output=True, check=True)
    assert list(received(io.BytesIO(done.stdout))) == []


def test_two_processes_bill_correct_and_replay_as_one_would(office, monkeypatch):
    for number in range(ACCOUNTS):
        office.supply(f"A{number}", HOME)
    alone = office.json("bill", *OCTOBER, "--dry-run")["totals"]["EUR"]
    monkeypatch.setattr(wiring, "_cores", lambda: 2)
    monkeypatch.setattr(billing, "_ACCOUNTS_AT_ONCE", 1)
    monkeypatch.setattr(replay, "_POSITIONS_AT_ONCE", 10)
    here, issue = [], billing.issue
    monkeypatch.setattr(billing, "issue", lambda *a, **k: here.append(1) or issue(*a, **k))
    run = office.json("bill", *OCTOBER)
    assert (run["issued"], run["totals"]["EUR"]) == (ACCOUNTS, alone)
    assert 0 < len(here) < ACCOUNTS
    bills = office.json("bills")
    assert [each["number"] for each in bills] == [f"ES-{n + 1:06}" for n in range(ACCOUNTS)]
    assert {Decimal(each["total"]) for each in bills} == {Decimal(alone) / ACCOUNTS}
    prices = "tariff,from,until,energy_toll.P1\nes/2.0TD,2025-10-01,,0.5\n"
    office.load("prices", prices, "--reason", "Revised")
    office.json("rebill")
    report = office.json("audit", "replay")
    assert (report["bills"], report["credit_notes"]) == (2 * ACCOUNTS, ACCOUNTS)
    assert office.json("audit", "verify")["ok"]
