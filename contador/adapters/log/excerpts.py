"""Events taken out of the log, with the hashes that let them be checked without the rest of it."""

import struct
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, cast

from msgspec import Meta, Struct, structs

from contador.adapters.database.scratch import scratch_database
from contador.adapters.log import envelope
from contador.adapters.log.envelope import HEADER_BYTES, NO_HASH, Body, EncodedEvent, EventRow
from contador.adapters.log.recorder import Recorder
from contador.adapters.log.store import Log, LogView
from contador.domain.audit.findings import Problem
from contador.domain.core.events import Event, Recorded
from contador.domain.core.messages import Message, message

Count = Annotated[int, Meta(ge=1, le=2**62)]
Hash = Annotated[str, Meta(pattern=r"^[0-9a-f]{64}\Z")]
# What the log hash takes from each event: its time and its stream hash.
_LINK = struct.Struct(">q32s")


class Excerpt(Struct, frozen=True, forbid_unknown_fields=True):
    """One event out of the log. `previous_hash` stands in for its stream's earlier events.

    The body of an event that is `cut` has lost other people's data, so it does not match `hash`.
    """

    position: Count
    stream: str
    version: Count
    topic: str
    microseconds: Count
    previous_hash: Hash
    hash: Hash
    cut: bool
    body: bytes

    def row(self) -> EventRow:
        encoded = EncodedEvent(
            self.stream, self.version, self.topic, self.body, bytes.fromhex(self.hash)
        )
        state, _ = encoded.state(self.position, self.microseconds, NO_HASH)
        return EventRow(self.stream, self.version, self.topic, state, self.position)

    def recorded(self) -> Recorded[Event]:
        return envelope.decode(self.row())

    def cut_to(self, part: Event) -> "Excerpt":
        whole = self.recorded()
        body = Body(whole.actor, whole.key, whole.reason, part)
        encoded = envelope.encode(body, version=self.version, previous=NO_HASH)
        return structs.replace(self, topic=encoded.topic, body=encoded.body, cut=True)


def excerpts_at(log: LogView, positions: Collection[int]) -> list[Excerpt]:
    recorder, excerpts = log.log.recorder, []
    for row in recorder.at_positions(list(positions), log.position):
        stream, header = str(row.originator_id), envelope.header(row.state)
        before = recorder.last_of(stream, row.id - 1)
        excerpts.append(
            Excerpt(
                position=row.id,
                stream=stream,
                version=row.originator_version,
                topic=row.topic,
                microseconds=header.microseconds,
                previous_hash=(
                    envelope.header(before.state).stream_hash if before else NO_HASH
                ).hex(),
                hash=header.stream_hash.hex(),
                cut=False,
                body=row.state[HEADER_BYTES:],
            )
        )
    return excerpts


def check_excerpts(excerpts: Iterable[Excerpt], links: bytes) -> Iterator[Problem]:
    heads: dict[str, tuple[int, str]] = {}
    last = 0
    for excerpt in excerpts:
        version, head = heads.get(excerpt.stream, (0, NO_HASH.hex()))
        fault: Message | None
        if excerpt.position <= last or excerpt.version <= version:
            fault = message("storage.chain.out_of_order", position=excerpt.position)
        elif excerpt.version == version + 1 and excerpt.previous_hash != head:
            fault = message(
                "storage.chain.broken_stream", position=excerpt.position, stream=excerpt.stream
            )
        else:
            fault = _fault(excerpt, links)
        if fault:
            yield Problem("chains", excerpt.position, fault)
        heads[excerpt.stream], last = (excerpt.version, excerpt.hash), excerpt.position


def _fault(excerpt: Excerpt, links: bytes) -> Message | None:
    previous, digest = bytes.fromhex(excerpt.previous_hash), bytes.fromhex(excerpt.hash)
    actual = envelope.stream_hash(
        previous, excerpt.stream, excerpt.version, excerpt.topic, excerpt.body
    )
    if actual != digest and not excerpt.cut:
        return message("storage.chain.altered", position=excerpt.position)
    link = _LINK.pack(excerpt.microseconds, digest)
    if links and not links.startswith(link, (excerpt.position - 1) * _LINK.size):
        return message("storage.chain.not_in_links", position=excerpt.position)
    try:
        excerpt.recorded()
    except envelope.UnreadableEvent as error:
        return message("storage.chain.unreadable", position=excerpt.position, cause=error.cause)
    return None


def links_of(log: LogView) -> bytes:
    """Enough to recompute the log hash at any position, and nothing of what the events say."""
    headers = (envelope.header(row.state) for page in log.stored_pages() for row in page)
    return b"".join(_LINK.pack(header.microseconds, header.stream_hash) for header in headers)


def hash_of_links(links: bytes, position: int) -> bytes | None:
    if len(links) < position * _LINK.size:
        return None
    link = NO_HASH
    for at, (microseconds, digest) in enumerate(
        _LINK.iter_unpack(links[: position * _LINK.size]), 1
    ):
        link = envelope.log_hash(link, at, microseconds, digest)
    return link


@contextmanager
def log_of(excerpts: Sequence[Excerpt]) -> Iterator[LogView]:
    """A log that holds these events and no others, for reading."""
    with scratch_database(excerpt.row() for excerpt in excerpts) as database:
        yield Log(database.recorder, lambda: envelope.from_microseconds(0)).view()


class TracingRecorder:
    """Stands in for a recorder, and notes the position of each event that is read through it."""

    def __init__(self, log: LogView) -> None:
        self._recorder = log.log.recorder
        self.view = LogView(Log(cast(Recorder, self), log.log.clock), log.position)
        self.positions: set[int] = set()

    def __getattr__(self, name: str) -> Any:
        def read(*args: Any, **kwargs: Any) -> Any:
            answer = getattr(self._recorder, name)(*args, **kwargs)
            rows = answer if isinstance(answer, list) else [answer]
            self.positions.update(row.id for row in rows if isinstance(row, EventRow))
            return answer

        return read
