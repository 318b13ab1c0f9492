"""Verifying and signing only what came after a trusted checkpoint."""

import json
import shutil
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pytest

from contador.adapters.log import envelope, store
from contador.application.audit.invariants import ledger_violations
from contador.domain.billing.bills import PeriodBilled, PeriodReleased
from contador.domain.ledger.entries import SIDES, EntryPosted, Kind
from contador.ops.wiring import open_services
from contador.projections.access import SUBJECTS
from contador.projections.audit.comparing import check_projections
from contador.projections.core.runner import Projector
from contador.projections.ledger import totals
from tests.support.books import LAST_MONTH, META, Books
from tests.support.ledgers import FLAT, correct, read, retract
from tests.support.office import Office
from tests.support.tampering import problems, rehash, rows, sql


class Signed(NamedTuple):
    office: Office
    since: tuple
    position: int
    key: str


@pytest.fixture(scope="module")
def _signed_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signed")
    office = Office(folder, str(folder / "contador.db"))
    with pytest.MonkeyPatch.context() as patch, open_services(office.db, create=True) as services:
        patch.delenv("CONTADOR_SIGNING_KEY", raising=False)
        books = Books(services, accounts=5, months=14)
        for month in books.months:
            if month == books.months[-3]:
                office.json("audit", "checkpoint", "--out", folder / "kept.json")
            books.live_through(month, corrected=0.1, written_off=0.05)
    return folder


@pytest.fixture
def signed(_signed_once, tmp_path):
    """Fourteen months of books, with a checkpoint from before the last three."""
    shutil.copytree(_signed_once, tmp_path, dirs_exist_ok=True)
    kept = json.loads((tmp_path / "kept.json").read_text())
    office, since = (
        Office(tmp_path, str(tmp_path / "contador.db")),
        ("--since", tmp_path / "kept.json"),
    )
    return Signed(office, since, kept["content"]["position"], kept["public_key"])


def flip(office, position, byte=80):
    sql(office, f"UPDATE stored_events SET state = flip(state, {byte}) WHERE rowid = {position}")


def test_sound_books_pass_and_it_says_what_was_not_checked(signed):
    office, since, position, _ = signed
    report = office.json("audit", "verify", *since)
    assert (report["ok"], report["since"]) == (True, position)
    assert report["checks"] == ["chains", "checkpoints", "ledger", "projections"]
    text = " ".join(office.text("audit", "verify", *since).split())
    assert f"Not checked: the events before position {position}." in text
    assert f"Not checked: the projections' rows up to position {position}" in text
    assert "Every event" not in text
    assert office.json("audit", "verify")["unchecked"] == []


@pytest.mark.parametrize("byte", [1, 9, 41, 80])
@pytest.mark.parametrize("later", [0, 1, 20])
def test_an_event_altered_at_or_after_it_is_named(signed, later, byte):
    flip(signed.office, signed.position + later, byte)
    assert problems(signed.office, *signed.since)[0]["position"] == signed.position + later


def test_an_event_altered_before_it_is_found_only_by_the_whole_check(signed):
    flip(signed.office, 3, 9)
    assert signed.office.json("audit", "verify", *signed.since)["ok"]
    assert problems(signed.office)[0]["position"] == 3


def test_a_log_rewritten_before_it_with_new_hashes_is_found(signed):
    sql(signed.office, "UPDATE stored_events SET state = swap(state, 'generator', 'forgerers')")
    rehash(signed.office)
    [problem] = problems(signed.office, *signed.since)
    assert f"rewritten somewhere from position 1 to {signed.position}" in problem["message"]


@pytest.mark.parametrize(
    ("kept", "check"), [(-5, "checkpoints"), (0, "projections"), (9, "projections")]
)
def test_a_log_that_was_cut_short_is_found(signed, kept, check):
    sql(signed.office, f"DELETE FROM stored_events WHERE rowid > {signed.position + kept}")
    last = problems(signed.office, *signed.since)[-1]
    assert (last["check"], last["position"]) == (check, signed.position + kept + 1)


def test_a_file_that_only_vouches_for_itself_is_not_trusted(signed, monkeypatch):
    office, since, _, key = signed
    monkeypatch.setenv("CONTADOR_SIGNING_KEY", str(other := office.folder / "other.pem"))
    assert "--public-key" in office.refused("audit", "verify", *since)
    assert not other.exists()
    assert office.json("audit", "verify", *since, "--public-key", key)["ok"]
    forged = office.json("audit", "checkpoint", "--out", office.folder / "forged.json")["file"]
    monkeypatch.delenv("CONTADOR_SIGNING_KEY")
    for named in ((), ("--public-key", key)):
        [problem] = problems(office, "--since", forged, *named)
        assert "another key" in problem["message"]
    edited = json.loads(Path(forged).read_text()) | {"public_key": key}
    [problem] = problems(office, "--since", office.file(edited, "edited.json"))
    assert "changed after it was signed" in problem["message"]


@pytest.mark.parametrize(
    ("table", "change"),
    [
        ("bills", "total = '0.01'"),
        ("ledger_entries", "entry = replace(entry, 'EUR', 'MXN')"),
        ("ledger_entries", "entry = 'nothing'"),
        ("ledger_totals", "totals = replace(totals, 'cash', 'cask')"),
        ("ledger_balances", "balance = flip(balance, 30)"),
        ("stream_marks", "reach = 1"),
    ],
)
def test_a_row_changed_after_it_is_found(signed, table, change):
    sql(signed.office, f"UPDATE {table} SET {change} WHERE position > {signed.position}")
    assert problems(signed.office, *signed.since)[0]["check"] == "projections"


def test_a_row_changed_before_it_is_found_only_by_the_whole_check(signed):
    sql(signed.office, f"UPDATE bills SET total = '0.01' WHERE position < {signed.position}")
    assert signed.office.json("audit", "verify", *signed.since)["ok"]
    assert problems(signed.office)


def test_a_gap_in_the_numbers_across_it_is_found(signed):
    office, after = signed.office, f"position > {signed.position} AND cancels IS NULL"
    [(position, number)] = rows(office, f"SELECT position, number FROM bills WHERE {after} LIMIT 1")
    sql(office, f"UPDATE stored_events SET state = swap(state, '{number}', 'ES-999999')")
    rehash(office)
    first = problems(office, *signed.since)[0]
    assert (first["position"], f"{number} should" in first["message"]) == (position, True)


def test_what_contradicts_the_events_before_it_is_found(signed):
    def entry(kind, reference, **more):
        debit, credit = SIDES.get(kind, ("receivable", "recoveries"))
        money = {"currency": "EUR", "amount": Decimal(900), "debit": debit, "credit": credit}
        return EntryPosted(kind=kind, day=LAST_MONTH.until, reference=reference, **money, **more)

    with open_services(signed.office.db) as services:
        log = services.log.view()
        [claim, paid] = (log.stream(name)[0].event for name in ("billing/A0:1", "ledger/A0"))
        forged = [
            PeriodBilled("A0:1", claim.period, "ES-999999"),
            PeriodReleased("A1:1", "ES-999998", "ES-CN-999998", claim.period),
            entry(Kind.PAYMENT, paid.reference, account="A0"),
            entry(Kind.DEPOSIT_RELEASE, "D", account="A1"),
            entry(Kind.RECOVERY, "R", account="A2", write_off="W"),
            entry(Kind.REVERSAL, "V", account="A3", reverses=1),
        ]
        uow = services.log.begin(META)
        uow.streams(fact.stream for fact in forged)
        uow.add(*forged)
        after = services.log.view(uow.commit())
        violations = list(ledger_violations(after, log.position))
        assert violations == list(ledger_violations(after))
        assert len(violations) == len(forged)


def test_it_reads_little_more_than_the_events_since(signed, monkeypatch):
    office = signed.office
    office.json("audit", "checkpoint", "--out", last := office.folder / "last.json")
    for count in range(3):
        office.json("post", "payment", "A0", "10", "--reference", f"P{count}")
    positions, decode = set(), envelope.decode
    monkeypatch.setattr(envelope, "decode", lambda row: positions.add(row.id) or decode(row))
    assert office.json("audit", "verify", "--since", last)["ok"]
    assert len(positions) == 7


def test_a_checkpoint_can_start_from_the_one_before(signed):
    office, since, position, _ = signed
    flip(office, 3, 9)
    made = office.json("audit", "checkpoint", "--out", office.folder / "next.json", *since)
    assert made["since"] == position
    assert office.json("audit", "verify", "--since", made["file"])["ok"]
    again = "audit", "checkpoint", "--out", office.folder / "again.json", *since
    flip(office, position + 1)
    assert f"position {position + 1}" in office.refused(*again)
    sql(office, f"DELETE FROM stored_events WHERE rowid >= {position}")
    assert "cut short" in office.refused(*again)
    assert not (office.folder / "again.json").exists()


def test_every_projection_can_be_checked_from_anywhere(demo_in, tmp_path):
    """One that builds on its own earlier rows fails here until the audit lends them to it."""
    with open_services(demo_in(tmp_path).db) as services:
        database, log = services.database, services.log
        projections = [*services.projector.projections, SUBJECTS]
        Projector(database, log, projections).catch_up(log.view())
        for quarters in (1, 2, 3):
            after = log.position * quarters // 4
            assert list(check_projections(database, log, projections, after)) == []


def test_the_books_can_be_checked_from_any_month(services, monkeypatch):
    monkeypatch.setattr(totals, "BLOCK", 7)
    monkeypatch.setattr(store, "PAGE", 11)
    books, ends = Books(services, accounts=4, months=12), []
    for month in books.months:
        books.live_through(month, corrected=0.2, written_off=0.1)
        ends.append(services.log.position)
    database, log = services.database, services.log
    for after in ends[1::3]:
        assert list(check_projections(database, log, services.projector.projections, after)) == []
        assert list(ledger_violations(log.view(), after)) == []


def test_a_month_of_readings_that_is_under_way_is_checked_whole(office, services):
    office.supply("A", FLAT, kwh="1", until="2025-10-02")
    ends = [
        read(office, "M-A", f"2025-10-{day:02}", f"2025-10-{day + 1:02}", 1) for day in range(2, 12)
    ]
    correct(office, "M-A", "2025-10-03", "2025-10-04", 2)
    retract(office, ends[4])
    ends.append(office.position)
    read(office, "M-A", "2025-10-12", "2025-10-13", 1)
    stored = services.database, services.log, services.projector.projections
    for after in ends[::2]:
        assert list(check_projections(*stored, after)) == []
    with services.database.writing() as connection:
        connection.exec_driver_sql("UPDATE usage SET kwh = kwh + 1")
    assert list(check_projections(*stored, ends[-1]))
