"""A collector's polls, on its own disk until the log has them."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from contador.domain.core.errors import Conflict, StorageFailure
from contador.domain.core.messages import message
from contador.domain.monitoring.polling.polls import Poll

# Marks the file as a poll queue, so that no other database is ever written to or removed.
_APPLICATION = int.from_bytes(b"CtSp")
_decode = msgspec.msgpack.Decoder(Poll).decode


class PollQueueFailure(StorageFailure):
    """Unlike a failure of the database, this leaves nowhere to keep polls."""


class PollQueue:
    """A queue that one process holds, and that its threads may share."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        with self._using():
            self._db = sqlite3.connect(
                path.absolute(), 0, isolation_level=None, check_same_thread=False
            )
            try:
                self._prepare()
            except BaseException:
                self._db.close()
                raise

    def __len__(self) -> int:
        with self._using():
            return int(self._db.execute("SELECT count(*) FROM polls").fetchone()[0])

    def add(self, poll: Poll) -> None:
        with self._using():
            self._db.execute("INSERT INTO polls (poll) VALUES (?)", [msgspec.msgpack.encode(poll)])

    def read(self, after: int, limit: int, *, up_to: int = 2**62) -> tuple[list[Poll], int]:
        """The oldest polls after an id in the queue, and the id of the last of them."""
        with self._using():
            query = "SELECT id, poll FROM polls WHERE id > ? AND id <= ? ORDER BY id LIMIT ?"
            rows = self._db.execute(query, [after, up_to, limit]).fetchall()
        last_id = max((row_id for row_id, _ in rows), default=after)
        return [_decode(poll) for _, poll in rows], last_id

    def drop(self, up_to: int) -> None:
        with self._using():
            self._db.execute("DELETE FROM polls WHERE id <= ?", [up_to])

    def close(self) -> None:
        """An empty queue leaves no file."""
        empty = not len(self)
        with self._using():
            self._db.close()
            if empty:
                self.path.unlink(missing_ok=True)

    def _prepare(self) -> None:
        run = self._db.execute
        run("PRAGMA locking_mode = EXCLUSIVE")
        if run("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            if run("SELECT 1 FROM sqlite_master").fetchone():
                raise Conflict("monitoring.not_a_spool", path=self.path)
            run(f"PRAGMA application_id = {_APPLICATION}")
        run("PRAGMA journal_mode = WAL")
        # A power cut may cost the last polls, but no energy: the registers go on counting.
        run("PRAGMA synchronous = NORMAL")
        run("CREATE TABLE IF NOT EXISTS polls (id INTEGER PRIMARY KEY AUTOINCREMENT, poll BLOB)")

    @contextmanager
    def _using(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except (sqlite3.Error, OSError) as error:
            cause = message("monitoring.spool_locked") if "locked" in str(error) else error
            raise PollQueueFailure(
                "monitoring.spool_unusable", path=self.path, cause=cause
            ) from None
