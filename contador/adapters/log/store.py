"""Reading the log as it stood at a position, and appending to it all or nothing."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, nullcontext
from datetime import datetime
from itertools import islice
from typing import cast
from uuid import uuid4

from eventsourcing.persistence import IntegrityError, Notification

from contador.adapters.log import envelope
from contador.adapters.log.envelope import NO_HASH, Body, EncodedEvent
from contador.adapters.log.pending import Pending
from contador.adapters.log.recorder import Recorder, Tail
from contador.domain.core.errors import Conflict, Invalid
from contador.domain.core.events import CommandMeta, E, Event, Recorded
from contador.domain.core.retractions import in_force
from contador.domain.metering.snapshots import SNAPSHOT_EVERY, ReadingsSnapshot

PAGE = 500
History = list[Recorded[Event]]
# A position, an instant, or None for now.
AsOf = int | datetime | None
# The folds of some streams that reach no further than a position.
Folds = Callable[[int, Sequence[str]], dict[str, ReadingsSnapshot]]
_NO_LAST_VERSION = 2**31 - 1


class ConcurrencyError(Conflict):
    """Another writer changed what a command had read. It is safe to decide again."""


class Log:
    def __init__(
        self,
        recorder: Recorder,
        clock: Callable[[], datetime],
        folds: Folds | None = None,
        announce: Callable[[int], None] | None = None,
    ) -> None:
        self.recorder, self.clock, self.folds, self.announce = recorder, clock, folds, announce

    @property
    def position(self) -> int:
        return self.recorder.max_notification_id() or 0

    def view(self, as_of: AsOf = None) -> "LogView":
        head = self.position
        if isinstance(as_of, datetime):
            wanted = envelope.to_microseconds(as_of)
            position = bisect_right(range(1, head + 1), wanted, key=self._microseconds)
            return LogView(self, position, as_of, self.folds)
        if as_of is not None and not 0 <= as_of <= head:
            raise Invalid(f"The log has no position {as_of}: it ends at {head}.", field="asOf")
        return LogView(self, head if as_of is None else as_of, as_of, self.folds)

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
                    position, (_, microseconds, _, link) = last[0], envelope.header(last[1])
                if position > seen and not tail.streams_after(seen).isdisjoint(unchanged):
                    raise IntegrityError
                # Time never runs backwards in the log, so an instant names one position.
                microseconds = max(envelope.to_microseconds(self.clock()), microseconds + 1)
                waiting = iter(events)
                while some := list(islice(waiting, PAGE)):
                    page = []
                    for each in some:
                        position += 1
                        state, link = each.state(position, microseconds, link)
                        page.append(
                            Notification(each.stream, each.version, each.topic, state, position)
                        )
                    tail.extend(page)
        except IntegrityError:
            raise ConcurrencyError(
                "Another writer kept changing the same records. Try again."
            ) from None
        return position

    def _microseconds(self, position: int) -> int:
        return envelope.header(self.recorder.select_notifications(position, 1)[0].state)[1]


class LogView:
    """The log up to a position. It never changes. With no `folds`, it reads the log alone."""

    def __init__(
        self, log: Log, position: int, as_of: AsOf = None, folds: Folds | None = None
    ) -> None:
        self.log, self.position, self._as_of, self.folds = log, position, as_of, folds

    def moment(self) -> datetime:
        """The "now" of a question: its instant, when its position was recorded, or the clock's."""
        if isinstance(self._as_of, int):
            recorded = self.at([self.position]).get(self.position)
            return recorded.at if recorded else envelope.from_microseconds(0)
        return self._as_of or self.log.clock()

    def streams(self, names: Iterable[str]) -> dict[str, History]:
        """The events that are in force: those that were retracted are left out."""
        return {name: in_force(each) for name, each in self.whole_streams(names).items()}

    def whole_streams(self, names: Iterable[str]) -> dict[str, History]:
        histories: dict[str, History] = {name: [] for name in names}
        for stored in self.log.recorder.of_streams(list(histories), self.position):
            histories[str(stored.originator_id)].append(envelope.decode(stored))
        self._have_read(histories)
        return histories

    def streams_from(self, firsts: Mapping[str, int]) -> dict[str, History]:
        """Each stream's events from a version of its own on, retractions and all."""
        histories: dict[str, History] = {name: [] for name in firsts}
        for first in set(firsts.values()):
            names = [name for name, each in firsts.items() if each == first]
            for stored in self.log.recorder.between_versions(
                names, first, _NO_LAST_VERSION, self.position
            ):
                histories[str(stored.originator_id)].append(envelope.decode(stored))
        return histories

    def folded_streams(
        self, names: Iterable[str]
    ) -> tuple[dict[str, History], dict[str, ReadingsSnapshot]]:
        """The events in force, but of a stream that has a fold only those after it."""
        if self.folds is None:
            return self.streams(names), {}
        histories: dict[str, History] = {name: [] for name in names}
        firsts = self.log.recorder.between_versions(
            list(histories), 1, SNAPSHOT_EVERY, self.position
        )
        long = [
            str(each.originator_id) for each in firsts if each.originator_version == SNAPSHOT_EVERY
        ]
        found = self.folds(self.position, long) if long else {}
        tails = self.streams_from({name: fold.version for name, fold in found.items()})
        folds = {name: fold for name, fold in found.items() if fold.leads_to(tails[name])}
        rest = set(long)
        for stored in firsts:
            if stored.originator_id not in rest:
                histories[str(stored.originator_id)].append(envelope.decode(stored))
        histories |= self.whole_streams(rest - folds.keys()) | {n: tails[n] for n in folds}
        self._have_read(histories)
        return {
            n: each[1:] if n in folds else in_force(each) for n, each in histories.items()
        }, folds

    def _have_read(self, histories: Mapping[str, History]) -> None:
        """Called with what was read of some streams, each up to its end."""

    def stream(self, name: str) -> History:
        return self.streams([name])[name]

    def last(self, name: str) -> Recorded[Event] | None:
        stored = self.log.recorder.last_of(name, self.position)
        return envelope.decode(stored) if stored else None

    def at(self, positions: Iterable[int]) -> dict[int, Recorded[Event]]:
        stored = self.log.recorder.at_positions(list(set(positions)), self.position)
        return {each.id: envelope.decode(each) for each in stored}

    def heads(self, prefix: str) -> dict[str, int]:
        """The version of each stream whose name has a prefix."""
        return self.log.recorder.heads(prefix, self.position)

    def latest_positions(self) -> Iterator[dict[str, int]]:
        """The position of each stream's last event, a page at a time."""
        after, recorder = "", self.log.recorder
        while page := recorder.latest_positions(after=after, limit=PAGE, up_to=self.position):
            yield page
            after = next(reversed(page))

    def keys(self, prefix: str, *, page: int = PAGE) -> Iterator[list[str]]:
        """What follows a prefix in the names of the streams that have it, a page at a time."""
        after, recorder = "", self.log.recorder
        while names := recorder.stream_names(prefix, after=after, limit=page, up_to=self.position):
            yield [name.removeprefix(prefix) for name in names]
            after = names[-1]

    def pages(self, *kinds: type[E], after: int = 0) -> Iterator[list[Recorded[E]]]:
        """The events of some kinds in the order of the log, never more than a page in memory."""
        for page in self.stored_pages(*kinds, after=after):
            yield [cast(Recorded[E], envelope.decode(each)) for each in page]

    def stored_pages(self, *kinds: type[Event], after: int = 0) -> Iterator[Sequence[Notification]]:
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
        super().__init__(view.log, view.position, folds=view.folds)
        self.unguarded, self.meta = view, meta
        self.key = meta.key or uuid4().hex
        self._heads: dict[str, tuple[int, bytes]] = {}
        self._pending = Pending()
        self._lock, self._taken = ExitStack(), set[str]()
        self._tail: Tail | None = None

    def _have_read(self, histories: Mapping[str, History]) -> None:
        for name, history in histories.items():
            self._remember(name, history[-1] if history else None)

    def last(self, name: str) -> Recorded[Event] | None:
        last = super().last(name)
        self._remember(name, last)
        return last

    def take(self, name: str) -> Recorded[Event] | None:
        """A stream's last event as of now, for one that all writers want, such as a number series.

        It holds the append lock until the change commits or is closed, so do slow work first.
        """
        self._tail = self._tail or self._lock.enter_context(self.log.recorder.tail())
        last = self.log.view().last(name)
        if name not in self._heads:
            self._taken.add(name)
            self._remember(name, last)
        return last

    def add(self, *events: Event, reason: str | None = None) -> None:
        for each in events:
            stream = each.stream
            version, previous = self._heads.get(stream, (0, NO_HASH))
            body = Body(self.meta.actor, self.key, reason or self.meta.reason, each)
            sealed = envelope.encode(body, version=version + 1, previous=previous)
            self._heads[stream] = sealed.version, sealed.hash
            self._pending.append(sealed)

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
        self._heads.setdefault(name, (last.stream_version, last.hash) if last else (0, NO_HASH))
