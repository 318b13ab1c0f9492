"""Records a release's surface: the files in this folder that are not Python.

Run it against a checkout of the release, never against the code that the recordings are to test.
Copy this folder into that checkout's `tests`, and from the checkout's root run:

    PYTHONPATH=. python -m tests.released.record

The event kinds that a release has added need steps in `scenario.py` first, as do its commands.

The present recordings are of commit 2bbc0c5. All their data is generated, and their tokens and
password open nothing but the stored database. The key that signed the two files is thrown away.
"""

import gzip
import json
import os
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import contador
from contador.domain.core.events import EVENT_TYPES
from tests.released import scenario, stored
from tests.released.documents import Shapes
from tests.released.driver import HERE
from tests.released.flags import describe_commands


def record(scratch):
    write_lines("commands.txt", describe_commands())
    driver, facts = scenario.play(new_folder(scratch, "scenario"), slow=True)
    if missing := [name for name in EVENT_TYPES if f"event {name}" not in driver.shapes]:
        raise SystemExit(f"The scenario records none of these events: {missing}")
    assert Shapes.parse(driver.shapes.lines()) == driver.shapes, "A key has a point or a colon."
    write_lines("json_keys.txt", driver.shapes.lines())
    facts["made_at"] = datetime.now(UTC).isoformat()
    with closing(sqlite3.connect(driver.office.db)) as database:
        database.execute("VACUUM INTO ?", [str(scratch / "compact.db")])
    write_packed("every_event.db.gz", (scratch / "compact.db").read_bytes())
    signed = {name: (driver.folder / name).read_text() for name in stored.SIGNED}

    def copy(name):
        return stored.unpack(new_folder(scratch, name))

    repeats = stored.repeats(copy("repeats"), facts, driver.keyed)
    pairs = zip(driver.keyed, repeats.items(), strict=True)
    if others := [repeat for request, repeat in pairs if repeat[1] != request["first"]]:
        raise SystemExit(f"The release itself does not repeat these: {others}")
    answers = {
        "generated": True,
        "facts": facts,
        "signed": signed,
        "keyed": driver.keyed,
        "reports": stored.reports(copy("reports"), facts),
        "rebilling": stored.rebilling(copy("rebilling")),
        "kept_tables": stored.kept_tables(copy("kept"), facts),
    }
    write_packed("answers.json.gz", json.dumps(answers, indent=1).encode())


def new_folder(scratch, name):
    (scratch / name).mkdir()
    return scratch / name


def write_lines(name, lines):
    heading = "# Generated from a release by record.py. Do not edit."
    (HERE / name).write_text("\n".join([heading, *lines, ""]), "utf-8")


def write_packed(name, content):
    (HERE / name).write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    if Path(contador.__file__).parents[1] != HERE.parents[1]:
        raise SystemExit("Python imports contador from outside this checkout. Set PYTHONPATH.")
    for setting in [name for name in os.environ if name.startswith("CONTADOR_")]:
        del os.environ[setting]
    os.environ.update(CONTADOR_ACTOR="generated", CONTADOR_DEBUG="1")
    with TemporaryDirectory() as folder:
        record(Path(folder))
