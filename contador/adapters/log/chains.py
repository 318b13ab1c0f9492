"""Checks both hash chains against the stored rows, of which nothing is assumed, not even types."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from eventsourcing.persistence import PersistenceError

from contador.adapters.log import envelope
from contador.adapters.log.envelope import FORMAT, HEADER_BYTES, NO_HASH, EventHeader, EventRow
from contador.adapters.log.store import PAGE, Log
from contador.domain.audit.findings import MOST_PROBLEMS, Problem
from contador.domain.core.messages import Message, message

_MOST_HEADS = 200_000


class _BrokenLink(NamedTuple):
    """An event whose log hash does not follow from the row before it."""

    position: int
    header: EventHeader
    after_damage: bool


class _StreamHead(NamedTuple):
    version: int
    hash: bytes


def check_chains(log: Log, end: int, start: int = 1) -> list[Problem]:
    """The first events between two positions that are not as they were written, in order.

    The hashes stored before `start` are taken on trust.
    """
    check = _ChainCheck(log, start)
    for position, row in _rows(log, start if start > 1 else None, end):
        check.step(position, row)
        if len(check.problems) + len(check.broken_links) >= 2 * MOST_PROBLEMS:
            break
    return check.findings()


def log_hash_at(log: Log, position: int) -> bytes | None:
    try:
        rows = log.recorder.select_notifications(position, 1, position)
    except PersistenceError:
        return None
    header = _header(rows[0] if rows else None)
    return header.log_hash if header else None


def _rows(log: Log, start: int | None, end: int) -> Iterator[tuple[int, EventRow | None]]:
    """None stands for a row that the driver cannot fetch, such as text that is not UTF-8."""
    size = PAGE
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


def _header(row: EventRow | None) -> EventHeader | None:
    if row is None or not isinstance(row.state, bytes) or len(row.state) < HEADER_BYTES:
        return None
    header = envelope.header(row.state)
    return header if header.format == FORMAT else None


def _removed(first: int, last: int) -> Message:
    if first == last:
        return message("storage.chain.removed", position=first)
    return message("storage.chain.several_removed", position=first, last=last)


class _ChainCheck:
    """Checks rows in order. Past damage it trusts the stored hashes, to blame no sound row."""

    def __init__(self, log: Log, start: int) -> None:
        self._log = log
        self.problems: dict[int, Message] = {}
        self.broken_links: list[_BrokenLink] = []
        self._next = start
        self._link = log_hash_at(log, start - 1) if start > 1 else NO_HASH
        if self._link is None:
            self.problems[start - 1] = message("storage.chain.no_header", position=start - 1)
        self._links_nearby: set[bytes] = set()
        self._heads: dict[object, _StreamHead | None] = {}

    def step(self, position: int, row: EventRow | None) -> None:
        if position < 1:
            self.problems[position] = message("storage.chain.before_start", position=position)
            return
        if position > self._next:
            self.problems[self._next], self._link = _removed(self._next, position - 1), None
        self._next = position + 1
        header = _header(row)
        if row is None or header is None:
            self.problems[position] = message("storage.chain.no_header", position=position)
            self._link = None
            return
        if self._link is not None:
            link = envelope.log_hash(self._link, position, header.microseconds, header.stream_hash)
            if link != header.log_hash:
                self.broken_links.append(
                    _BrokenLink(position, header, position - 1 in self.problems)
                )
                self._links_nearby |= {self._link, link, header.log_hash}
        self._link = header.log_hash
        self._check_content(row, header)

    def findings(self) -> list[Problem]:
        problems = dict(self.problems)
        nearby = {broken.position + step for broken in self.broken_links for step in (-1, 0, 1)}
        for position, header, after_damage in self.broken_links:
            written = self._written_at(header, nearby)
            if written is None and position in problems:
                problems[position] = message("storage.chain.matches_no_hash", position=position)
            elif written is None and not after_damage:
                problems[position] = message("storage.chain.broken_link", position=position)
            elif written not in (None, position):
                problems[position] = message(
                    "storage.chain.moved", position=position, written=written
                )
        return [Problem("chains", position, problems[position]) for position in sorted(problems)]

    def _written_at(self, header: EventHeader, positions: set[int]) -> int | None:
        """A log hash covers its position, so an event that was moved shows where it came from."""
        for link, position in product(self._links_nearby, positions):
            rehashed = envelope.log_hash(link, position, header.microseconds, header.stream_hash)
            if rehashed == header.log_hash:
                return position
        return None

    def _check_content(self, row: EventRow, header: EventHeader) -> None:
        stream, version = row.originator_id, row.originator_version
        head = _StreamHead(0, NO_HASH) if version == 1 else self._head(row)
        if len(self._heads) >= _MOST_HEADS:
            self._heads.clear()
        self._heads[stream] = None
        if head is None or head.version + 1 != version:
            # Damage already found explains a stream with an event missing.
            if not self.problems and not self.broken_links:
                self.problems[row.id] = message(
                    "storage.chain.not_next", position=row.id, stream=str(stream)
                )
            return
        body = memoryview(row.state)[HEADER_BYTES:]
        digest = envelope.stream_hash(head.hash, str(stream), version, row.topic, body)
        if digest != header.stream_hash or not isinstance(row.topic, str):
            self.problems[row.id] = message("storage.chain.altered", position=row.id)
            return
        self._heads[stream] = _StreamHead(version, digest)
        try:
            envelope.decode(row)
        except envelope.UnreadableEvent as error:
            self.problems[row.id] = message(
                "storage.chain.unreadable", position=row.id, cause=error.cause
            )

    def _head(self, row: EventRow) -> _StreamHead | None:
        if row.originator_id in self._heads:
            return self._heads[row.originator_id]
        try:
            last = self._log.recorder.last_of(str(row.originator_id), row.id - 1)
        except PersistenceError:
            return None
        header = _header(last)
        if last is None or header is None or not isinstance(last.originator_version, int):
            return None
        return _StreamHead(last.originator_version, header.stream_hash)
