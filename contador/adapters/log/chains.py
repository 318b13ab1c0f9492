"""Checks both hash chains against the stored rows, of which nothing is assumed, not even types."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from eventsourcing.persistence import Notification, PersistenceError

from contador.adapters.log import envelope
from contador.adapters.log.envelope import FORMAT, HEADER_BYTES, NO_HASH, EventHeader
from contador.adapters.log.store import PAGE, Log
from contador.domain.audit.findings import MOST_PROBLEMS, Problem
from contador.domain.core.errors import StorageFailure

_MOST_HEADS = 200_000


class _Unlinked(NamedTuple):
    """An event whose log hash does not follow from the row before it."""

    position: int
    header: EventHeader
    after_damage: bool


def check_chains(log: Log, end: int) -> list[Problem]:
    """The first events up to a position that are not as they were written, in order."""
    walk = _Walk(log)
    for position, row in _rows(log, end):
        walk.step(position, row)
        if len(walk.problems) + len(walk.unlinked) >= 2 * MOST_PROBLEMS:
            break
    return walk.findings()


def log_hash_at(log: Log, position: int) -> bytes | None:
    try:
        rows = log.recorder.select_notifications(position, 1, position)
    except PersistenceError:
        return None
    header = _header(rows[0] if rows else None)
    return header.log_hash if header else None


def _rows(log: Log, end: int) -> Iterator[tuple[int, Notification | None]]:
    """None stands for a row that the driver cannot fetch, such as text that is not UTF-8."""
    start, size = None, PAGE
    while True:
        try:
            page = log.recorder.select_notifications(start, size, end)
        except PersistenceError:
            if size == 1:
                start = start or 1
                yield start, None
                start += 1
            size = 1
            continue
        if not page:
            return
        yield from ((row.id, row) for row in page)
        start, size = page[-1].id + 1, min(2 * size, PAGE)


def _header(row: Notification | None) -> EventHeader | None:
    if row is None or not isinstance(row.state, bytes) or len(row.state) < HEADER_BYTES:
        return None
    header = envelope.header(row.state)
    return header if header.format == FORMAT else None


class _Walk:
    """After a damaged row it carries on from the stored hashes, so as to blame no sound event."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self.problems: dict[int, str] = {}
        self.unlinked: list[_Unlinked] = []
        self._next = 1
        self._link: bytes | None = NO_HASH
        self._links_nearby: set[bytes] = set()
        self._heads: dict[object, tuple[int, bytes] | None] = {}

    def step(self, position: int, row: Notification | None) -> None:
        if position < 1:
            self.problems[position] = "was inserted: the log starts at position 1"
            return
        if position > self._next:
            others = f", with those up to {position - 1}" if position - 1 > self._next else ""
            self.problems[self._next], self._link = f"was removed{others}", None
        self._next = position + 1
        header = _header(row)
        if row is None or header is None:
            self.problems[position], self._link = "was altered: it has no valid header", None
            return
        if self._link is not None:
            link = envelope.log_hash(self._link, position, header.microseconds, header.stream_hash)
            if link != header.log_hash:
                self.unlinked.append(_Unlinked(position, header, position - 1 in self.problems))
                self._links_nearby |= {self._link, link, header.log_hash}
        self._link = header.log_hash
        self._check_content(row, header)

    def findings(self) -> list[Problem]:
        found = dict(self.problems)
        places = {each.position + step for each in self.unlinked for step in (-1, 0, 1)}
        for position, header, after_damage in self.unlinked:
            written = self._written_at(header, places)
            if written is None and position in found:
                found[position] = "was altered or inserted: it matches neither of its hashes"
            elif written is None and not after_damage:
                found[position] = (
                    "does not follow from the one before it: either it was inserted or altered, "
                    "or the one before it was removed or rewritten"
                )
            elif written not in (None, position):
                found[position] = f"is out of order: it was written at position {written}"
        return [
            Problem("chains", position, f"The event at position {position} {found[position]}.")
            for position in sorted(found)
        ]

    def _written_at(self, header: EventHeader, places: set[int]) -> int | None:
        """A log hash covers its position, so an event that was moved shows where it came from."""
        for link, place in product(self._links_nearby, places):
            rehashed = envelope.log_hash(link, place, header.microseconds, header.stream_hash)
            if rehashed == header.log_hash:
                return place
        return None

    def _check_content(self, row: Notification, header: EventHeader) -> None:
        stream, version = row.originator_id, row.originator_version
        head = (0, NO_HASH) if version == 1 else self._head(row)
        follows = head is not None and head[0] + 1 == version
        if len(self._heads) >= _MOST_HEADS:
            self._heads.clear()
        self._heads[stream] = None
        if head is None or not follows:
            # Damage already found explains a stream with an event missing.
            if not self.problems and not self.unlinked:
                self.problems[row.id] = f"was altered: it is not the next event of {stream!s}"
            return
        body = memoryview(row.state)[HEADER_BYTES:]
        digest = envelope.stream_hash(head[1], str(stream), version, row.topic, body)
        if digest != header.stream_hash or not isinstance(row.topic, str):
            self.problems[row.id] = "was altered: its content does not match its hash"
            return
        self._heads[stream] = version, digest
        try:
            envelope.decode(row)
        except StorageFailure as error:
            self.problems[row.id] = f"cannot be read: {error.__cause__}"

    def _head(self, row: Notification) -> tuple[int, bytes] | None:
        if row.originator_id in self._heads:
            return self._heads[row.originator_id]
        try:
            last = self._log.recorder.last_of(str(row.originator_id), row.id - 1)
        except PersistenceError:
            return None
        header = _header(last)
        if last is None or header is None or not isinstance(last.originator_version, int):
            return None
        return last.originator_version, header.stream_hash
