"""A log that goes on in memory from where a stored one stood, for previews and dry runs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar, cast

from eventsourcing.persistence import IntegrityError

from contador.adapters.log.envelope import HEADER_BYTES, EventRow
from contador.adapters.log.recorder import Recorder
from contador.adapters.log.store import Log

T = TypeVar("T")


def overlaid(log: Log, position: int | None = None) -> Log:
    """What is appended to it can be read back, and the log beneath is never written or locked."""
    end = log.position if position is None else position
    return Log(
        cast(Recorder, _OverlayRecorder(log.recorder, end)),
        log.clock,
        find_snapshots=_up_to(log.find_snapshots, end),
        find_marks=_up_to(log.find_marks, end),
    )


def _up_to(find: Callable[..., T] | None, end: int) -> Callable[..., T] | None:
    """What was made from the stored events beyond `end` is not about this log."""
    if find is None:
        return None
    return lambda position, *arguments: find(min(position, end), *arguments)


class _OverlayRecorder:
    """Answers a `Recorder`'s queries from the events stored up to `end`, and then from its own."""

    def __init__(self, stored: Recorder, end: int) -> None:
        self._stored, self._end = stored, end
        self._added: list[EventRow] = []
        self._streams: dict[str, list[EventRow]] = {}

    def max_notification_id(self) -> int:
        return self._end + len(self._added)

    @contextmanager
    def tail(self) -> Iterator["_OverlayRecorder"]:
        """It is its own `Tail`."""
        yield self

    def last(self) -> tuple[int, bytes] | None:
        position = self.max_notification_id()
        rows = self.at_positions([position], position)
        return (position, rows[0].state[:HEADER_BYTES]) if rows else None

    def streams_after(self, position: int) -> set[str]:
        return {row.originator_id for row in self._added if row.id > position}

    def extend(self, events: Sequence[EventRow]) -> None:
        for row in events:
            own = self._streams.setdefault(row.originator_id, [])
            if own and own[-1].originator_version >= row.originator_version:
                raise IntegrityError
            own.append(row)
            self._added.append(row)

    def select_notifications(
        self, start: int, limit: int, stop: int | None = None, topics: Sequence[str] = ()
    ) -> list[EventRow]:
        stop = self.max_notification_id() if stop is None else stop
        rows = []
        if start <= self._end:
            rows = list(
                self._stored.select_notifications(start, limit, min(stop, self._end), topics)
            )
        added = self._added[max(start - self._end - 1, 0) : max(stop - self._end, 0)]
        wanted = (row for row in added if not topics or row.topic in topics)
        return rows + list(islice(wanted, limit - len(rows)))

    def of_streams(self, streams: Sequence[str], up_to: int) -> list[EventRow]:
        return self._stored.of_streams(streams, min(up_to, self._end)) + self._own(streams, up_to)

    def between_versions(
        self, streams: Sequence[str], first: int, last: int, up_to: int
    ) -> list[EventRow]:
        own = [row for row in self._own(streams, up_to) if first <= row.originator_version <= last]
        return self._stored.between_versions(streams, first, last, min(up_to, self._end)) + own

    def at_positions(self, positions: Sequence[int], up_to: int) -> list[EventRow]:
        last = min(up_to, self.max_notification_id())
        own = [
            self._added[at - self._end - 1] for at in sorted(positions) if self._end < at <= last
        ]
        return self._stored.at_positions(positions, min(up_to, self._end)) + own

    def last_of(self, stream: str, up_to: int) -> EventRow | None:
        own = self._own([stream], up_to)
        return own[-1] if own else self._stored.last_of(stream, min(up_to, self._end))

    def lasts_of(self, streams: Sequence[str], up_to: int) -> list[EventRow]:
        own = {row.originator_id: row for row in self._own(streams, up_to)}
        others = [name for name in streams if name not in own]
        return [*self._stored.lasts_of(others, min(up_to, self._end)), *own.values()]

    def stream_names(self, prefix: str, *, after: str, limit: int, up_to: int) -> list[str]:
        names = self._stored.stream_names(
            prefix, after=after, limit=limit, up_to=min(up_to, self._end)
        )
        own = (name for name in self._lasts(prefix, up_to) if name > after)
        return sorted({*names, *own})[:limit]

    def heads(self, prefix: str, up_to: int) -> dict[str, int]:
        own = {name: row.originator_version for name, row in self._lasts(prefix, up_to).items()}
        return self._stored.heads(prefix, min(up_to, self._end)) | own

    def of_streams_after(self, streams: Sequence[str], after: int, up_to: int) -> list[EventRow]:
        own = [row for row in self._own(streams, up_to) if row.id > after]
        return self._stored.of_streams_after(streams, after, min(up_to, self._end)) + own

    def grown_streams(self, prefix: str, after: int, up_to: int) -> list[str]:
        own = [name for name, row in self._lasts(prefix, up_to).items() if row.id > after]
        return self._stored.grown_streams(prefix, after, min(up_to, self._end)) + own

    def _own(self, streams: Sequence[str], up_to: int) -> list[EventRow]:
        rows = (row for name in streams for row in self._streams.get(name, ()) if row.id <= up_to)
        return sorted(rows, key=lambda row: row.id)

    def _lasts(self, prefix: str, up_to: int) -> dict[str, EventRow]:
        names = [name for name in self._streams if name.startswith(prefix)]
        return {row.originator_id: row for row in self._own(names, up_to)}
