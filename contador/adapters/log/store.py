"""Reading the log as it stood at a position, and appending to it all or nothing."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from datetime import datetime
from itertools import islice
from secrets import token_hex
from typing import cast

from eventsourcing.persistence import IntegrityError

from contador.adapters.log import envelope
from contador.adapters.log.envelope import NO_HASH, Body, EncodedEvent, EventRow
from contador.adapters.log.pending import PendingEvents
from contador.adapters.log.recorder import Recorder, Tail
from contador.domain.core.errors import Conflict, Invalid
from contador.domain.core.events import CommandMeta, E, Event, Recorded
from contador.domain.core.marks import Mark
from contador.domain.core.retractions import in_force
from contador.domain.metering.snapshots import ReadingsSnapshot

PAGE = 500
History = list[Recorded[Event]]
# A position, an instant, or None for now.
AsOf = int | datetime | None
# The snapshots of some streams that reach no further than a position.
SnapshotFinder = Callable[[int, Sequence[str]], dict[str, ReadingsSnapshot]]
# The marks of some streams up to a position: the last before an instant, or so many earlier.
MarkFinder = Callable[[int, Sequence[str], int, int], dict[str, Mark]]
# The version and the hash of a stream that has no events.
_NEW = 0, NO_HASH
_KEY_BYTES = 8
_NO_LAST_VERSION = 2**31 - 1
_POSITIONS_AT_ONCE = 200_000


class ConcurrencyError(Conflict):
    """Another writer changed what a command had read. It is safe to decide again."""


class Log:
    def __init__(
        self,
        recorder: Recorder,
        clock: Callable[[], datetime],
        find_snapshots: SnapshotFinder | None = None,
        announce: Callable[[int], None] | None = None,
        find_marks: MarkFinder | None = None,
    ) -> None:
        self.recorder, self.clock, self.announce = recorder, clock, announce
        self.find_snapshots, self.find_marks = find_snapshots, find_marks

    @property
    def position(self) -> int:
        return self.recorder.max_notification_id() or 0

    def view(self, as_of: AsOf = None) -> "LogView":
        head = self.position
        if isinstance(as_of, datetime):
            wanted = envelope.to_microseconds(as_of)
            position = bisect_right(range(1, head + 1), wanted, key=self._microseconds)
            return LogView(self, position, as_of, self.find_snapshots)
        if as_of is not None and not 0 <= as_of <= head:
            raise Invalid("storage.no_position", position=as_of, end=head, field="asOf")
        return LogView(self, head if as_of is None else as_of, as_of, self.find_snapshots)

    def begin(self, meta: CommandMeta) -> "UnitOfWork":
        return UnitOfWork(self.view(), meta)

    def append(
        self,
        events: Iterable[EncodedEvent],
        *,
        seen: int,
        unchanged: Iterable[str],
        held: Tail | None,
    ) -> int:
        """Append in one transaction, unless one of some streams has grown since `seen`."""
        try:
            with nullcontext(held) if held else self.recorder.tail() as tail:
                position, microseconds, link = 0, 0, NO_HASH
                if last := tail.last():
                    position, stored_header = last
                    header = envelope.header(stored_header)
                    microseconds, link = header.microseconds, header.log_hash
                if position > seen and not tail.streams_after(seen).isdisjoint(unchanged):
                    raise IntegrityError
                # Time never runs backwards in the log, so an instant names one position.
                microseconds = max(envelope.to_microseconds(self.clock()), microseconds + 1)
                waiting = iter(events)
                while some := list(islice(waiting, PAGE)):
                    page = []
                    for event in some:
                        position += 1
                        state, link = event.state(position, microseconds, link)
                        page.append(
                            EventRow(event.stream, event.version, event.topic, state, position)
                        )
                    tail.extend(page)
        except IntegrityError:
            raise ConcurrencyError("storage.contended") from None
        return position

    def _microseconds(self, position: int) -> int:
        [stored] = self.recorder.select_notifications(position, 1)
        return envelope.header(stored.state).microseconds


class LogView:
    """The log up to a position. It never changes. With no snapshots it uses no marks
    either, and reads the log alone."""

    def __init__(
        self,
        log: Log,
        position: int,
        as_of: AsOf = None,
        find_snapshots: SnapshotFinder | None = None,
    ) -> None:
        self.log, self.position, self._as_of = log, position, as_of
        self.find_snapshots = find_snapshots

    def moment(self) -> datetime:
        """The "now" of a question: its instant, when its position was recorded, or the clock's."""
        if isinstance(self._as_of, int):
            recorded = self.at([self.position]).get(self.position)
            return recorded.at if recorded else envelope.from_microseconds(0)
        return self._as_of or self.log.clock()

    def streams(self, names: Iterable[str]) -> dict[str, History]:
        """The events that are in force: those that were retracted are left out."""
        return {name: in_force(history) for name, history in self.whole_streams(names).items()}

    def whole_streams(self, names: Iterable[str]) -> dict[str, History]:
        histories: dict[str, History] = {name: [] for name in names}
        for stored in self.log.recorder.of_streams(list(histories), self.position):
            histories[stored.originator_id].append(envelope.decode(stored))
        self.have_read(histories)
        return histories

    def streams_from(self, firsts: Mapping[str, int]) -> dict[str, History]:
        """Each stream's events from a version of its own on, retractions and all."""
        histories: dict[str, History] = {name: [] for name in firsts}
        by_first: defaultdict[int, list[str]] = defaultdict(list)
        for name, first in firsts.items():
            by_first[first].append(name)
        for first, names in by_first.items():
            for stored in self.log.recorder.between_versions(
                names, first, _NO_LAST_VERSION, self.position
            ):
                histories[stored.originator_id].append(envelope.decode(stored))
        return histories

    def streams_with_snapshots(
        self, names: Iterable[str]
    ) -> tuple[dict[str, History], dict[str, ReadingsSnapshot]]:
        """The events in force, but of a stream that has a snapshot only those after it."""
        if self.find_snapshots is None:
            return self.streams(names), {}
        histories: dict[str, History] = {name: [] for name in names}
        lasts, long = self.last_rows(histories), []
        for name, last in lasts.items():
            if last.originator_version == 1:
                histories[name].append(envelope.decode(last))
            else:
                long.append(name)
        cached = self.find_snapshots(self.position, long) if long else {}
        usable = {name: held for name, held in cached.items() if held.hash == lasts[name].hash}
        tails = self.streams_from({name: cached[name].version for name in cached.keys() - usable})
        for name, tail in tails.items():
            if cached[name].leads_to(tail):
                usable[name], histories[name] = cached[name], tail[1:]
        return histories | self.streams(name for name in long if name not in usable), usable

    def last_rows(self, names: Iterable[str]) -> dict[str, EventRow]:
        """The last event of each stream that has any, as it is stored."""
        rows = self.log.recorder.lasts_of(list(names), self.position)
        return {row.originator_id: row for row in rows}

    def have_read(self, histories: Mapping[str, History]) -> None:
        """Called with what was read of some streams, each up to its end."""

    def stream(self, name: str) -> History:
        return self.streams([name])[name]

    def last(self, name: str) -> Recorded[Event] | None:
        stored = self.log.recorder.last_of(name, self.position)
        return envelope.decode(stored) if stored else None

    def at(self, positions: Iterable[int]) -> dict[int, Recorded[Event]]:
        stored = self.log.recorder.at_positions(list(set(positions)), self.position)
        return {row.id: envelope.decode(row) for row in stored}

    def heads(self, prefix: str) -> dict[str, int]:
        """The version of each stream whose name has a prefix."""
        return self.log.recorder.heads(prefix, self.position)

    def streams_after(self, names: Iterable[str], position: int) -> dict[str, History]:
        """The events recorded after a position, retractions and all, of the streams with any."""
        histories: dict[str, History] = {}
        for stored in self.log.recorder.of_streams_after(list(names), position, self.position):
            histories.setdefault(stored.originator_id, []).append(envelope.decode(stored))
        return histories

    def grown_streams(self, prefix: str, after: int) -> Iterator[str]:
        """The streams with a prefix that have events after a position. A name may come again."""
        for first in range(after, self.position, _POSITIONS_AT_ONCE):
            last = min(first + _POSITIONS_AT_ONCE, self.position)
            yield from self.log.recorder.grown_streams(prefix, first, last)

    def keys(self, prefix: str, *, page: int = PAGE) -> Iterator[list[str]]:
        """What follows a prefix in the names of the streams that have it, a page at a time."""
        after, recorder = "", self.log.recorder
        while names := recorder.stream_names(prefix, after=after, limit=page, up_to=self.position):
            yield [name.removeprefix(prefix) for name in names]
            after = names[-1]

    def pages(self, *kinds: type[E], after: int = 0) -> Iterator[list[Recorded[E]]]:
        """The events of some kinds in the order of the log, never more than a page in memory."""
        for page in self.stored_pages(*kinds, after=after):
            yield [cast(Recorded[E], envelope.decode(stored)) for stored in page]

    def stored_pages(self, *kinds: type[Event], after: int = 0) -> Iterator[Sequence[EventRow]]:
        topics = sorted({topic for kind in kinds for topic in envelope.topics(kind)})
        select = self.log.recorder.select_notifications
        while page := select(after + 1, PAGE, self.position, topics):
            yield page
            after = page[-1].id


class UnitOfWork(LogView):
    """A command at work: what it has read, and the events that it wants to add.

    It commits only if no stream that it read has grown. Reads through `unguarded` are exempt. A
    stream that it adds to without reading must be new, or the store's version check refuses it.
    """

    def __init__(self, view: LogView, meta: CommandMeta) -> None:
        super().__init__(view.log, view.position, find_snapshots=view.find_snapshots)
        self.unguarded, self.meta = view, meta
        self.key = meta.key or token_hex(_KEY_BYTES)
        self._heads: dict[str, tuple[int, bytes]] = {}
        self._pending = PendingEvents()
        self._lock, self._taken = ExitStack(), set[str]()
        self._tail: Tail | None = None

    def have_read(self, histories: Mapping[str, History]) -> None:
        heads = self._heads
        for name, history in histories.items():
            if name not in heads:
                heads[name] = (history[-1].stream_version, history[-1].hash) if history else _NEW

    def last_rows(self, names: Iterable[str]) -> dict[str, EventRow]:
        names, heads = list(names), self._heads
        rows = super().last_rows(names)
        for name in names:
            if name not in heads:
                row = rows.get(name)
                heads[name] = _NEW if row is None else (row.originator_version, row.hash)
        return rows

    def last(self, name: str) -> Recorded[Event] | None:
        last = super().last(name)
        self._remember(name, last)
        return last

    def take(self, name: str) -> Recorded[Event] | None:
        """A stream's last event as of now, for one that all writers want, such as a number series.

        It holds the append lock until this commits or is closed, so do slow work first.
        """
        self._tail = self._tail or self._lock.enter_context(self.log.recorder.tail())
        last = self.log.view().last(name)
        if name not in self._heads:
            self._taken.add(name)
            self._remember(name, last)
        return last

    def add(self, *events: Event, reason: str | None = None) -> None:
        for event in events:
            stream = event.stream
            version, previous = self._heads.get(stream, _NEW)
            body = Body(self.meta.actor, self.key, reason or self.meta.reason, event)
            encoded = envelope.encode(body, version=version + 1, previous=previous)
            self._heads[stream] = encoded.version, encoded.hash
            self._pending.append(encoded)

    @property
    def has_events(self) -> bool:
        return bool(self._pending)

    def commit(self) -> int:
        """The position of the log afterwards."""
        if not self._pending:
            return self.position
        with self._lock:
            unchanged = self._heads.keys() - self._taken
            position = self.log.append(
                self._pending, seen=self.position, unchanged=unchanged, held=self._tail
            )
        if self.log.announce:
            self.log.announce(position)
        return position

    def close(self) -> None:
        self._lock.close()

    def _remember(self, name: str, last: Recorded[Event] | None) -> None:
        self._heads.setdefault(name, (last.stream_version, last.hash) if last else _NEW)
