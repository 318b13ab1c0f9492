"""The log on the library's SQLite recorder."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eventsourcing.sqlite import SQLiteApplicationRecorder, SQLiteCursor, SQLiteDatastore

from contador.adapters.log.recorder import LOCK_SECONDS, Recorder


class SqliteRecorder(Recorder):
    position_column, placeholder = "rowid", "?"

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.datastore = SQLiteDatastore(
            path.resolve().as_uri().replace(":memory:", "%3Amemory%3A"),
            lock_timeout=LOCK_SECONDS,
            pool_timeout=LOCK_SECONDS,
            originator_id_type="text",
        )

    @property
    def create_table_statements(self) -> list[str]:
        return SQLiteApplicationRecorder(self.datastore).create_table_statements

    @contextmanager
    def locked(self) -> Iterator[SQLiteCursor]:
        with self.datastore.transaction(commit=True) as cursor:
            # The library begins a deferred transaction. Starting it with a write takes the lock
            # before the tail is read, waiting for it if need be.
            cursor.execute("DELETE FROM stored_events WHERE 0")
            yield cursor

    @contextmanager
    def unlocked(self) -> Iterator[SQLiteCursor]:
        with self.datastore.transaction(commit=False) as cursor:
            cursor.sqlite_cursor.row_factory = None  # Plain tuples are the quickest.
            yield cursor

    def insert(self, cursor: SQLiteCursor, rows: Sequence[tuple[Any, ...]]) -> None:
        cursor.executemany(
            "INSERT INTO stored_events (rowid, originator_id, originator_version, topic, state) "
            "VALUES (?, ?, ?, ?, ?)",
            rows,
        )
