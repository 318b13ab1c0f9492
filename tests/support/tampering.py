"""Changes a database behind Contador's back, as someone with its file could."""

import json
import sqlite3
import struct
from contextlib import closing
from hashlib import sha256

from tests.support.stores import file_of


def sql(office, script):
    with closing(sqlite3.connect(file_of(office))) as connection:
        connection.create_function("flip", 2, _flip)
        connection.create_function(
            "swap", 3, lambda s, old, new: s.replace(old.encode(), new.encode())
        )
        connection.executescript(script)


def rows(office, query):
    with closing(sqlite3.connect(file_of(office))) as connection:
        return connection.execute(query).fetchall()


def _flip(state, index):
    changed = bytearray(state)
    changed[index] ^= 1
    return bytes(changed)


def rehash(office):
    """Make both chains sound again, from docs/events.md alone, and drop the projections."""
    heads, link = {}, bytes(32)
    with closing(sqlite3.connect(file_of(office))) as connection, connection:
        stored = connection.execute("SELECT rowid, * FROM stored_events ORDER BY rowid").fetchall()
        for position, stream, version, topic, state in stored:
            before, names = heads.get(stream, bytes(32)), f"{stream}\n{version}\n{topic}\n"
            heads[stream] = sha256(before + names.encode() + state[73:]).digest()
            link = sha256(link + struct.pack(">q", position) + state[1:9] + heads[stream]).digest()
            state = state[:9] + heads[stream] + link + state[73:]
            connection.execute(
                "UPDATE stored_events SET state = ? WHERE rowid = ?", (state, position)
            )
        connection.execute("DROP TABLE IF EXISTS projection_positions")


def problems(office, *arguments):
    """What a verification that must fail finds. Standard error must say the same."""
    outcome = office.run("audit", "verify", *arguments, "--json")
    report = json.loads(outcome.out)
    assert (outcome.status, report["ok"]) == (1, False)
    assert all(problem["message"][:25] in outcome.err for problem in report["problems"])
    return report["problems"]
