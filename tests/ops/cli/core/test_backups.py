import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from contador.adapters.database import photos
from contador.ops.wiring import open_services
from tests.support.api import Api
from tests.support.office import HOME, OCTOBER, Office
from tests.support.tampering import rows

RUN = {"from": "2025-10-01", "until": "2025-11-01"}


@pytest.fixture
def old(tmp_path_factory):
    """A SQLite database with a bill, a name, a job, a token and a signed checkpoint."""
    folder = tmp_path_factory.mktemp("old")
    office = Office(folder, str(folder / "old.db"))
    office.supply("A", HOME, name="Generated Holder")
    with open_services(office.db) as services, Api(services) as api:
        api.job("startBillRun", RUN)
        office.bearer = api.headers["Authorization"]
    office.json("audit", "checkpoint", "--out", folder / "checkpoint.json")
    return office


def assert_same(old, new):
    for command in (("events",), ("bills",), ("token", "list")):
        assert new.json(*command) == old.json(*command)
    assert "(Generated Holder)" in new.text("bills", "--account", "A")
    assert new.json("audit", "verify", "--checkpoint", old.folder / "checkpoint.json")["ok"]
    assert new.json("audit", "replay")["bills"] == 1


def test_a_database_moves_with_its_keys_and_carries_on(old, either):
    moved = either.json("restore", old.db)
    assert_same(old, either)
    assert Path(moved["signing_key"]).read_text() == (old.folder / "old.signing.pem").read_text()
    either.supply("B", HOME)
    with open_services(either.db) as services, Api(services) as api:
        api.headers["Authorization"] = old.bearer
        assert api.job("startBillRun", RUN)["result"]["issued"] == 1
    assert [each["number"] for each in either.json("bills")] == ["ES-000001", "ES-000002"]


def test_one_private_file_brings_everything_back(old, either, tmp_path):
    either.json("restore", old.db)
    (folder := tmp_path / "safe").mkdir()
    assert either.json("backup", folder / "monday")["signing_key"]
    assert [(e.name, e.stat().st_mode & 0o777) for e in folder.iterdir()] == [("monday", 0o600)]
    new = Office(tmp_path, str(tmp_path / "new.db"))
    new.json("restore", folder / "monday")
    assert_same(old, new)
    assert (tmp_path / "new.signing.pem").read_text() == (
        old.folder / "old.signing.pem"
    ).read_text()


def test_a_backup_holds_every_table_that_the_log_cannot_rebuild(tmp_path, demo_in):
    """In a process of its own, which has imported only what the command does."""
    old, new = demo_in(tmp_path), Office(tmp_path, str(tmp_path / "new.db"))
    with open_services(old.db) as services:
        photos.keep(services.database, {"digest": b"A photo"})
    for command in (["backup", "--db", old.db], ["restore", "--db", new.db]):
        subprocess.run([sys.executable, "-m", "contador", *command, tmp_path / "file"], check=True)
    caches = {"live_values", "bookmarks", "customer_classes"}
    tables = {name for (name,) in rows(old, "SELECT name FROM sqlite_master WHERE type = 'table'")}
    for table in tables - caches:
        count = f"SELECT count(*) FROM {table}"
        assert rows(new, count) == rows(old, count), table
    assert rows(new, "SELECT * FROM work_photos") == [("digest", b"A photo")]


def test_nothing_is_overwritten(old, tmp_path):
    new = Office(tmp_path, str(tmp_path / "new.db"))
    assert "exists already" in old.refused("backup", old.db)
    assert "cannot be written" in old.refused("backup", tmp_path / "no" / "folder")
    assert "no backup" in new.refused("restore", tmp_path / "absent")
    new.file("Another key", "new.signing.pem")
    assert "another signing key" in new.refused("restore", old.db)
    new.supply("B", HOME)
    assert "not empty" in new.refused("restore", old.db)
    assert new.json("bill", *OCTOBER)["issued"] == 1


def test_a_damaged_backup_is_refused(old, tmp_path):
    new, file = Office(tmp_path, str(tmp_path / "new.db")), tmp_path / "backup"
    old.json("backup", file)
    assert "cannot be used" in new.refused("restore", new.file(file.read_bytes()[:9000], "cut"))
    with closing(sqlite3.connect(file)) as connection, connection:
        connection.execute("DELETE FROM stored_events WHERE rowid = 3")
    assert "position 3" in new.refused("restore", file)
    assert not Path(new.db).exists()
