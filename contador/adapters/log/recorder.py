"""The reads and the locked append that Contador adds to the library's recorders."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import starmap
from operator import attrgetter
from threading import Lock
from time import perf_counter
from typing import Any, ClassVar, cast

from contador.adapters.log.envelope import HEADER_BYTES, EventRow

LOCK_SECONDS = 60
_MOST_PARAMETERS = 900
_SELECT = "SELECT originator_id, originator_version, topic, state, position FROM stored_events"
_position_of = attrgetter("id")
row_of = attrgetter("id", "originator_id", "originator_version", "topic", "state")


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

    def extend(self, events: Sequence[EventRow]) -> None:
        """Each at the position that it names. A sequence would leave gaps after a rollback."""
        self._recorder.insert(self._cursor, list(map(row_of, events)))


class Recorder(ABC):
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

    def max_notification_id(self) -> int | None:
        [(last,)] = self._rows("SELECT max(position) FROM stored_events", [])
        return cast(int | None, last)

    def select_notifications(
        self, start: int | None, limit: int, stop: int | None = None, topics: Sequence[str] = ()
    ) -> list[EventRow]:
        """The first rows between two positions, both included, of some topics or of all."""
        bounds = {"position >= ?": start, "position <= ?": stop}
        tests = [test for test, bound in bounds.items() if bound is not None]
        values: list[object] = [bound for bound in bounds.values() if bound is not None]
        if topics:
            test, names = self._among(topics)
            tests.append(f"topic {test}")
            values += names
        query = f"{_SELECT} WHERE {' AND '.join(tests) or 'true'} ORDER BY position LIMIT ?"
        return list(starmap(EventRow, self._rows(query, [*values, limit])))

    def of_streams(self, streams: Sequence[str], up_to: int) -> list[EventRow]:
        return self._select("originator_id", streams, up_to)

    def between_versions(
        self, streams: Sequence[str], first: int, last: int, up_to: int
    ) -> list[EventRow]:
        versions = f"AND originator_version BETWEEN {first:d} AND {last:d}"
        return self._select("originator_id", streams, up_to, versions)

    def at_positions(self, positions: Sequence[int], up_to: int) -> list[EventRow]:
        return self._select("position", positions, up_to)

    def last_of(self, stream: str, up_to: int) -> EventRow | None:
        rows = self._rows(
            f"{_SELECT} WHERE originator_id = ? AND +position <= ? "
            "ORDER BY originator_version DESC LIMIT 1",
            [stream, up_to],
        )
        return EventRow(*rows[0]) if rows else None

    def lasts_of(self, streams: Sequence[str], up_to: int) -> list[EventRow]:
        """The last event of each stream that has any."""
        events: list[EventRow] = []
        for first in range(0, len(streams), _MOST_PARAMETERS):
            table, names = self._listed(streams[first : first + _MOST_PARAMETERS])
            query = (
                f"WITH wanted (name) AS ({table}) {_SELECT} WHERE position IN (SELECT ("
                "SELECT position FROM stored_events WHERE originator_id = name "
                "AND +position <= ? ORDER BY originator_version DESC LIMIT 1) FROM wanted)"
            )
            events += starmap(EventRow, self._rows(query, [*names, up_to]))
        return events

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

    def of_streams_after(self, streams: Sequence[str], after: int, up_to: int) -> list[EventRow]:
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
    ) -> list[EventRow]:
        events: list[EventRow] = []
        for first in range(0, len(keys), _MOST_PARAMETERS):
            test, values = self._among(keys[first : first + _MOST_PARAMETERS])
            query = f"{_SELECT} WHERE {column} {test} {also} AND +position <= ?"
            events += starmap(EventRow, self._rows(query, [*values, up_to]))
        events.sort(key=_position_of)
        return events

    def _among(self, keys: Sequence[object]) -> tuple[str, Sequence[object]]:
        return f"IN ({','.join('?' * len(keys))})", keys

    def _listed(self, names: Sequence[str]) -> tuple[str, Sequence[object]]:
        """A query that gives a row for each name."""
        return "VALUES " + ",".join(["(?)"] * len(names)), names

    def _rows(self, query: str, parameters: Sequence[object]) -> list[Any]:
        with self.unlocked() as cursor:
            return self.fetch(cursor, query, parameters)


def _past(prefix: str) -> str:
    """The first text that sorts after all those that start with a prefix."""
    return prefix[:-1] + chr(ord(prefix[-1]) + 1)
