import gzip
import json
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from contador.adapters.log import chains
from contador.projections.access import SUBJECTS
from contador.projections.core.runner import Projector
from tests.support.office import HOME
from tests.support.tampering import problems, rehash, rows, sql

ALTERATIONS = [
    *(f"state = flip(state, {index})" for index in (0, 1, 8, 9, 40, 41, 72, 73, -1)),
    "state = NULL",
    "state = 7",
    "state = 'text'",
    "state = CAST(state AS TEXT)",
    "state = substr(state, 1, 40)",
    "state = zeroblob(length(state))",
    "topic = 'contract.ended/1'",
    "topic = NULL",
    "topic = CAST(topic AS BLOB)",
    "topic = CAST(x'ff' AS TEXT)",
    "originator_id = 'account/Z'",
    "originator_id = NULL",
    "originator_id = CAST(originator_id AS BLOB)",
    "originator_version = 99",
    "originator_version = 'one'",
    "originator_version = NULL",
]


def position_of(office, stream, version=1):
    where = f"originator_id = '{stream}' AND originator_version = {version}"
    return rows(office, f"SELECT rowid FROM stored_events WHERE {where}")[0][0]


def end_of(office):
    return rows(office, "SELECT max(rowid) FROM stored_events")[0][0]


def named(reported):
    return [problem["position"] for problem in reported]


def checkpoint(office, name="kept.json"):
    made = office.json("audit", "checkpoint", "--out", office.folder / name)
    return made["file"], made["public_key"]


def test_sound_books_verify(billed, monkeypatch):
    monkeypatch.setattr(chains, "PAGE", 3)
    monkeypatch.setattr(chains, "_MOST_HEADS", 1)
    report = billed.json("audit", "verify")
    assert (report["ok"], report["position"]) == (True, end_of(billed))
    assert {"chains", "ledger", "projections"} <= set(report["checks"])


@pytest.mark.usefixtures("sqlite_only")
def test_a_database_in_format_1_verifies(office):
    stored = Path(__file__).parents[2] / "released" / "1.db.gz"
    office.file(gzip.decompress(stored.read_bytes()), "contador.db")
    assert office.json("audit", "verify")["ok"]


@pytest.mark.parametrize("change", ALTERATIONS)
@pytest.mark.usefixtures("sqlite_only")
def test_an_altered_event_is_named_and_no_other(billed, change):
    original = Path(billed.db).read_bytes()
    for at in (1, position_of(billed, "account/B"), end_of(billed)):
        Path(billed.db).write_bytes(original)
        sql(billed, f"UPDATE stored_events SET {change} WHERE rowid = {at}")
        assert named(problems(billed)) == [at]


def test_a_removed_event_is_named(billed):
    at = position_of(billed, "account/B")
    sql(billed, f"DELETE FROM stored_events WHERE rowid = {at}")
    [problem] = problems(billed)
    assert problem["message"] == f"The event at position {at} was removed."


def test_a_removal_is_named_though_the_gap_was_closed(billed):
    sql(
        billed,
        """DELETE FROM stored_events WHERE rowid = 9;
        UPDATE stored_events SET rowid = rowid - 1 WHERE rowid > 9""",
    )
    assert named(problems(billed))[0] == 9


def test_the_projections_show_that_the_last_event_was_removed(billed):
    end = end_of(billed)
    sql(billed, f"DELETE FROM stored_events WHERE rowid = {end}")
    assert end in named(problems(billed))


@pytest.mark.parametrize("at", [0, 5, "end"])
def test_an_inserted_event_is_named(billed, at):
    at = end_of(billed) + 1 if at == "end" else at
    sql(
        billed,
        f"""UPDATE stored_events SET rowid = -rowid - 1 WHERE rowid >= {at or 999};
        UPDATE stored_events SET rowid = -rowid WHERE rowid < 0;
        INSERT INTO stored_events (rowid, originator_id, originator_version, topic, state)
        SELECT {at}, 'meter/FORGED', 1, topic, state FROM stored_events WHERE rowid = 2""",
    )
    first = problems(billed)[0]
    assert (first["position"], "inserted" in first["message"]) == (at, True)


@pytest.mark.parametrize("distance", [1, 2, 9])
def test_two_events_that_changed_places_are_both_named(billed, distance):
    one = position_of(billed, "account/A")
    other = one + distance
    sql(
        billed,
        f"""UPDATE stored_events SET rowid = 0 WHERE rowid = {one};
        UPDATE stored_events SET rowid = {one} WHERE rowid = {other};
        UPDATE stored_events SET rowid = {other} WHERE rowid = 0""",
    )
    assert [problem["message"] for problem in problems(billed)] == [
        f"The event at position {one} is out of order: it was written at position {other}.",
        f"The event at position {other} is out of order: it was written at position {one}.",
    ]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("UPDATE bills SET total = '0.01' WHERE account = 'B'", "its total is 0.01"),
        ("UPDATE bills SET start = 'soon'", "cannot be read"),
        ("UPDATE bills SET total = 'much'", "cannot be read"),
        ("DELETE FROM bills WHERE account = 'A'", "a row is missing"),
        ("INSERT INTO meters VALUES ('FORGED', 2)", "a row that no event made"),
        ("DROP TABLE usage", "cannot be read"),
    ],
)
def test_a_projection_that_left_the_log_is_found_and_not_mended(billed, change, complaint):
    sql(billed, change)
    before = Path(billed.db).read_bytes()
    [problem] = problems(billed)
    assert complaint in problem["message"]
    assert Path(billed.db).read_bytes() == before
    billed.json("rebuild")
    assert billed.json("audit", "verify")["ok"]


def test_the_index_that_is_built_on_demand_is_compared_too(billed, services):
    Projector(services.database, services.log, [SUBJECTS]).catch_up(services.log.view())
    sql(billed, "DELETE FROM event_subjects WHERE position = 4")
    assert named(problems(billed)) == [4]


def test_a_projection_that_is_only_behind_is_sound_and_stays_behind(billed):
    at = position_of(billed, "bill/ES-000002")
    sql(
        billed,
        f"""DELETE FROM bills WHERE position = {at};
        UPDATE projection_positions SET position = {at - 1} WHERE name = 'bills'""",
    )
    assert billed.json("audit", "verify")["ok"]
    assert rows(billed, "SELECT count(*) FROM bills") == [(1,)]


def test_a_gap_in_the_numbers_is_found_though_every_hash_is_sound(billed):
    at = position_of(billed, "bill/ES-000002")
    sql(billed, "UPDATE stored_events SET state = swap(state, 'ES-000002', 'ES-000003')")
    rehash(billed)
    first = problems(billed)[0]
    assert (first["position"], "ES-000002 should" in first["message"]) == (at, True)


def test_a_reference_paid_twice_is_found_though_every_hash_is_sound(billed):
    for reference in ("TRF-1", "TRF-2"):
        billed.json("post", "payment", "A", "10", "--reference", reference)
    sql(billed, "UPDATE stored_events SET state = swap(state, 'TRF-2', 'TRF-1')")
    rehash(billed)
    [problem] = problems(billed)
    assert (problem["check"], problem["position"]) == ("ledger", position_of(billed, "ledger/A", 2))


def test_only_a_checkpoint_exposes_a_log_that_was_rewritten_whole(billed):
    (early, _), end = checkpoint(billed), end_of(billed)
    billed.supply("C", HOME)
    late, key = checkpoint(billed, "late.json")
    both = ("--checkpoint", late, "--checkpoint", early, "--public-key", key)
    assert billed.json("audit", "verify", *both)["ok"]
    sql(
        billed,
        f"UPDATE stored_events SET state = swap(state, 'clerk', 'other') WHERE rowid > {end}",
    )
    rehash(billed)
    assert billed.json("audit", "verify")["ok"]
    [problem] = problems(billed, *both)
    assert f"rewritten somewhere from position {end + 1} to {end_of(billed)}" in problem["message"]


def test_only_a_checkpoint_exposes_a_log_that_was_cut_short(billed):
    (kept, _), at = checkpoint(billed), position_of(billed, "bill/ES-000001")
    sql(billed, f"DELETE FROM stored_events WHERE rowid >= {at}")
    assert f"ends at position {at - 1}" in billed.refused("rebuild")
    assert problems(billed)
    billed.json("rebuild", "--force")
    assert billed.json("audit", "verify")["ok"]
    [problem] = problems(billed, "--checkpoint", kept)
    assert (problem["position"], "cut short" in problem["message"]) == (at, True)


@pytest.mark.usefixtures("sqlite_only")
def test_a_checkpoint_that_was_edited_or_signed_by_another_is_refused(billed, monkeypatch):
    kept, key = checkpoint(billed)
    edited = json.loads(Path(kept).read_text())
    edited["content"]["position"] -= 1
    [problem] = problems(billed, "--checkpoint", billed.file(edited, "edited.json"))
    assert "changed after it was signed" in problem["message"]
    monkeypatch.setenv("CONTADOR_SIGNING_KEY", str(billed.folder / "other.pem"))
    other, _ = checkpoint(billed, "other.json")
    [problem] = problems(billed, "--checkpoint", other, "--public-key", key)
    assert "another key" in problem["message"]
    assert "not a checkpoint" in billed.refused(
        "audit", "verify", "--checkpoint", billed.file("{}")
    )


def test_a_checkpoint_can_be_checked_from_the_docs_alone(billed):
    kept, key = checkpoint(billed)
    signed = json.loads(Path(kept).read_text())
    text = json.dumps(signed["content"], sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    public = Ed25519PublicKey.from_public_bytes(bytes.fromhex(key))
    public.verify(bytes.fromhex(signed["signature"]), text.encode())
    [(last,)] = rows(billed, "SELECT state FROM stored_events ORDER BY rowid DESC LIMIT 1")
    assert signed["content"]["log_hash"] == last[41:73].hex()


@pytest.mark.usefixtures("sqlite_only")
def test_the_signing_key_is_made_once_for_its_owner_alone(billed):
    assert checkpoint(billed)[1] == checkpoint(billed, "again.json")[1]
    assert (billed.folder / "contador.signing.pem").stat().st_mode & 0o777 == 0o600
    assert "exists already" in billed.refused("audit", "checkpoint", "--out", billed.db)


def test_a_damaged_log_is_not_signed(billed):
    sql(billed, "UPDATE stored_events SET state = flip(state, 80) WHERE rowid = 3")
    assert "position 3" in billed.refused("audit", "checkpoint", "--out", billed.folder / "c.json")
    assert not [path for path in billed.folder.iterdir() if ".db" not in path.name]


def test_a_changed_checkpoint_is_reported_in_spanish(billed, monkeypatch):
    kept = billed.folder / "kept.json"
    billed.json("audit", "checkpoint", "--out", kept)
    document = json.loads(kept.read_text())
    document["content"]["signed_at"] = "2026-01-31T12:00:00Z"
    monkeypatch.setenv("CONTADOR_LANGUAGE", "es")
    [problem] = problems(billed, "--checkpoint", billed.file(document, "edited.json"))
    assert (problem["check"], problem["message"]) == (
        "checkpoints",
        "El punto de control del 2026-01-31 12:00 UTC se modificó después de firmarlo.",
    )
