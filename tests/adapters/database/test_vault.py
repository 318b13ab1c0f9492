import sqlite3
import subprocess
from contextlib import closing

from tests.support.office import HOME, OCTOBER
from tests.support.stores import file_of
from tests.support.tampering import rows

DETAILS = {"name": "Generated Holder", "address": "1 Generated Street", "nif": "00000000T"}


def test_personal_details_are_nowhere_in_the_file_in_clear(office):
    office.supply("A", HOME, **DETAILS)
    office.json("bill", *OCTOBER)
    assert "(Generated Holder)" in office.text("bills", "--account", "A")
    stored = b"".join(path.read_bytes() for path in office.folder.glob("contador.db*"))
    assert not any(text.encode() in stored for text in DETAILS.values())


def test_without_its_key_a_customer_is_nameless_and_its_bills_still_replay(office):
    office.supply("A", HOME, **DETAILS)
    office.json("bill", *OCTOBER)
    with closing(sqlite3.connect(file_of(office))) as connection, connection:
        connection.execute("DELETE FROM customer_keys")
    office.json("rebuild")
    assert "Generated" not in office.text("bills", "--account", "A")
    assert office.json("audit", "replay")["mismatches"] == 0


def test_an_erased_key_is_nowhere_in_the_files_and_the_books_still_prove(office, services):
    office.supply("A", HOME, **DETAILS)
    office.json("bill", *OCTOBER)
    before = office.position
    # Enough keys to split the table's pages, written where deleted bytes are left in place.
    with closing(sqlite3.connect(file_of(office))) as connection, connection:
        connection.execute("PRAGMA secure_delete = OFF")
        [(key,)] = connection.execute("SELECT key FROM customer_keys").fetchall()
        others = [(f"C{n}", n.to_bytes(8) * 8) for n in range(500)]
        connection.executemany("INSERT INTO customer_keys VALUES (?, ?)", others)

    def copies():
        files = [str(path) for path in office.folder.glob("contador.db*")]
        # In another process: closing a file here would drop the locks of the open database.
        return subprocess.run(["cat", *files], capture_output=True, check=True).stdout.count(key)

    assert copies()
    assert "reason" in office.refused("erase", "A")
    assert office.json("erase", "A", "--reason", "Asked")["erased"]
    assert copies() == 0
    assert rows(office, "SELECT * FROM customer_keys") == others
    assert "Generated" not in office.text("bills", "--account", "A", "--as-of", before)
    assert office.json("audit", "verify")["ok"]
    assert office.json("audit", "replay")["mismatches"] == 0
    assert not office.json("erase", "A", "--reason", "Asked again")["erased"]
    assert "no customer" in office.refused("erase", "Z", "--reason", "Asked")


def test_a_customer_who_returns_is_not_erased_by_a_repeat_of_the_old_request(office):
    office.supply("A", HOME, **DETAILS)
    office.json("bill", *OCTOBER)
    request = ("erase", "A", "--reason", "Asked", "--key", "request-1")
    office.json(*request)
    office.supply("A", HOME, name="Generated Again")
    office.json(*request)
    assert "(Generated Again)" in office.text("bills", "--account", "A")
