"""The reads and the locked append that Contador adds to the library's recorders."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from threading import Lock
from time import perf_counter
from typing import Any, ClassVar

from eventsourcing.persistence import ApplicationRecorder, Notification

from contador.adapters.log.envelope import HEADER_BYTES

LOCK_SECONDS = 60
_MOST_PARAMETERS = 900
_SELECT = "SELECT originator_id, originator_version, topic, state, position FROM stored_events"


def row_of(event: Notification) -> tuple[Any, ...]:
    return event.id, event.originator_id, event.originator_version, event.topic, event.state


class Tail:
    """The end of the log, while this writer alone may extend it."""

    def __init__(self, recorder: "Recorder", cursor: Any) -> None:
        self._recorder, self._cursor = recorder, cursor

    def last(self) -> tuple[int, bytes] | None:
        """The last position and the header stored there."""
        rows = self._recorder.fetch(
            self._cursor,
            f"SELECT position, substr(state, 1, {HEADER_BYTES}) FROM stored_events "
            "ORDER BY position DESC LIMIT 1",
            [],
        )
        return tuple(rows[0]) if rows else None

    def streams_after(self, position: int) -> set[str]:
        query = "SELECT originator_id FROM stored_events WHERE position > ?"
        return {stream for (stream,) in self._recorder.fetch(self._cursor, query, [position])}

    def extend(self, events: Sequence[Notification]) -> None:
        """Each at the position that it names. A sequence would leave gaps after a rollback."""
        rows = [row_of(event) for event in events]
        self._recorder.insert(self._cursor, rows)


class Recorder(ApplicationRecorder):
    """The table of events, in either database.

    Queries are written with `position` and `?`, and each database has its words for those.
    A plus sign before `position` keeps the planner on the index of streams.
    """

    position_column: ClassVar[str]
    placeholder: ClassVar[str]

    def __init__(self) -> None:
        self.locked_seconds = 0.0
        self._turn = Lock()

    @abstractmethod
    def locked(self) -> AbstractContextManager[Any]:
        """A cursor in a transaction that holds the append lock."""

    @abstractmethod
    def unlocked(self) -> AbstractContextManager[Any]:
        """A cursor for reading."""

    @abstractmethod
    def insert(self, cursor: Any, rows: Sequence[tuple[Any, ...]]) -> None:
        """Rows of position, stream, version, topic and state."""

    @contextmanager
    def tail(self) -> Iterator[Tail]:
        # Writers queue here. One that waited inside the library's pool would shut readers out,
        # and so deadlock a projection, which reads the log while it holds SQLite's write lock.
        with self._turn:
            with self.locked() as cursor:
                since = perf_counter()
                yield Tail(self, cursor)
            self.locked_seconds += perf_counter() - since

    def fetch(self, cursor: Any, query: str, parameters: Sequence[object]) -> list[Any]:
        query = query.replace("position", self.position_column).replace("?", self.placeholder)
        cursor.execute(query, parameters)
        rows: list[Any] = cursor.fetchall()
        return rows

    def of_streams(self, streams: Sequence[str], up_to: int) -> list[Notification]:
        return self._select("originator_id", streams, up_to)

    def between_versions(
        self, streams: Sequence[str], first: int, last: int, up_to: int
    ) -> list[Notification]:
        versions = f"AND originator_version BETWEEN {first:d} AND {last:d}"
        return self._select("originator_id", streams, up_to, versions)

    def at_positions(self, positions: Sequence[int], up_to: int) -> list[Notification]:
        return self._select("position", positions, up_to)

    def last_of(self, stream: str, up_to: int) -> Notification | None:
        rows = self._rows(
            f"{_SELECT} WHERE originator_id = ? AND +position <= ? "
            "ORDER BY originator_version DESC LIMIT 1",
            [stream, up_to],
        )
        return Notification(*rows[0]) if rows else None

    def stream_names(self, prefix: str, *, after: str, limit: int, up_to: int) -> list[str]:
        rows = self._rows(
            "SELECT originator_id FROM stored_events WHERE originator_id > ? AND originator_id < ? "
            "AND originator_version = 1 AND +position <= ? ORDER BY originator_id LIMIT ?",
            [max(prefix, after), _past(prefix), up_to, limit],
        )
        return [stream for (stream,) in rows]

    def heads(self, prefix: str, up_to: int) -> dict[str, int]:
        rows = self._rows(
            "SELECT originator_id, max(originator_version) FROM stored_events WHERE "
            "originator_id > ? AND originator_id < ? AND +position <= ? GROUP BY originator_id",
            [prefix, _past(prefix), up_to],
        )
        return dict(rows)

    def of_streams_after(
        self, streams: Sequence[str], after: int, up_to: int
    ) -> list[Notification]:
        return self._select("originator_id", streams, up_to, f"AND +position > {after:d}")

    def grown_streams(self, prefix: str, after: int, up_to: int) -> list[str]:
        rows = self._rows(
            "SELECT DISTINCT substr(originator_id, 1) FROM stored_events WHERE position > ? "
            f"AND position <= ? AND substr(originator_id, 1, {len(prefix):d}) = ?",
            [after, up_to, prefix],
        )
        return [stream for (stream,) in rows]

    def _select(
        self, column: str, keys: Sequence[object], up_to: int, also: str = ""
    ) -> list[Notification]:
        events: list[Notification] = []
        for first in range(0, len(keys), _MOST_PARAMETERS):
            test, values = self._among(keys[first : first + _MOST_PARAMETERS])
            query = f"{_SELECT} WHERE {column} {test} {also} AND +position <= ?"
            events += [Notification(*row) for row in self._rows(query, [*values, up_to])]
        return sorted(events, key=lambda event: event.id)

    def _among(self, keys: Sequence[object]) -> tuple[str, Sequence[object]]:
        return f"IN ({','.join('?' * len(keys))})", keys

    def _rows(self, query: str, parameters: Sequence[object]) -> list[Any]:
        with self.unlocked() as cursor:
            return self.fetch(cursor, query, parameters)


def _past(prefix: str) -> str:
    """The first text that sorts after all those that start with a prefix."""
    return prefix[:-1] + chr(ord(prefix[-1]) + 1)
