"""Events taken out of the log, with the hashes that let them be checked without the rest of it."""

import struct
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, cast

from eventsourcing.persistence import Notification
from msgspec import Meta, Struct, structs

from contador.adapters.database.scratch import scratch_database
from contador.adapters.log import envelope
from contador.adapters.log.envelope import HEADER_BYTES, NO_HASH, Body, EncodedEvent
from contador.adapters.log.recorder import Recorder
from contador.adapters.log.store import Log, LogView
from contador.domain.audit.findings import Problem
from contador.domain.core.errors import StorageFailure
from contador.domain.core.events import Event, Recorded

Count = Annotated[int, Meta(ge=1, le=2**62)]
Hash = Annotated[str, Meta(pattern=r"^[0-9a-f]{64}\Z")]
# What the log hash takes from each event: its time and its stream hash.
_LINK = struct.Struct(">q32s")


class Excerpt(Struct, frozen=True, forbid_unknown_fields=True):
    """`previous_hash` stands in for the stream's earlier events.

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

    def row(self) -> Notification:
        sealed = EncodedEvent(
            self.stream, self.version, self.topic, self.body, bytes.fromhex(self.hash)
        )
        state, _ = sealed.state(self.position, self.microseconds, NO_HASH)
        return Notification(self.stream, self.version, self.topic, state, self.position)

    def recorded(self) -> Recorded[Event]:
        return envelope.decode(self.row())

    def cut_to(self, part: Event) -> "Excerpt":
        whole = self.recorded()
        body = Body(whole.actor, whole.key, whole.reason, part)
        sealed = envelope.encode(body, version=self.version, previous=NO_HASH)
        return structs.replace(self, topic=sealed.topic, body=sealed.body, cut=True)


def excerpts_at(log: LogView, positions: Collection[int]) -> list[Excerpt]:
    recorder, found = log.log.recorder, []
    for row in recorder.at_positions(list(positions), log.position):
        stream, header = str(row.originator_id), envelope.header(row.state)
        before = recorder.last_of(stream, row.id - 1)
        found.append(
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
    return found


def check_excerpts(excerpts: Iterable[Excerpt], links: bytes) -> Iterator[Problem]:
    heads: dict[str, tuple[int, str]] = {}
    last = 0
    for each in excerpts:
        version, head = heads.get(each.stream, (0, NO_HASH.hex()))
        fault: str | None
        if each.position <= last or each.version <= version:
            fault = "is out of order"
        elif each.version == version + 1 and each.previous_hash != head:
            fault = f"does not follow from the one before it in {each.stream}"
        else:
            fault = _fault(each, links)
        if fault:
            message = f"The event at position {each.position} {fault}."
            yield Problem("chains", each.position, message)
        heads[each.stream], last = (each.version, each.hash), each.position


def _fault(each: Excerpt, links: bytes) -> str | None:
    previous, digest = bytes.fromhex(each.previous_hash), bytes.fromhex(each.hash)
    actual = envelope.stream_hash(previous, each.stream, each.version, each.topic, each.body)
    if actual != digest and not each.cut:
        return "was altered: its content does not match its hash"
    link = _LINK.pack(each.microseconds, digest)
    if links and not links.startswith(link, (each.position - 1) * _LINK.size):
        return "is not the one that the log's links have there"
    try:
        each.recorded()
    except StorageFailure as error:
        return f"cannot be read: {error.__cause__}"
    return None


def links_of(log: LogView) -> bytes:
    """Enough to recompute the log hash at any position, and nothing of what the events say."""
    headers = (envelope.header(row.state) for page in log.stored_pages() for row in page)
    return b"".join(_LINK.pack(each.microseconds, each.stream_hash) for each in headers)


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
    with scratch_database(each.row() for each in excerpts) as database:
        yield Log(database.recorder, lambda: envelope.from_microseconds(0)).view()


class TracingRecorder:
    """Stands in for a recorder, and notes the position of each event that is read through it."""

    def __init__(self, log: LogView) -> None:
        self._recorder = log.log.recorder
        self.view = LogView(Log(cast(Recorder, self), log.log.clock), log.position)
        self.positions: set[int] = set()

    def __getattr__(self, name: str) -> Any:
        def read(*args: Any, **kwargs: Any) -> Any:
            found = getattr(self._recorder, name)(*args, **kwargs)
            rows = found if isinstance(found, list) else [found]
            self.positions.update(row.id for row in rows if isinstance(row, Notification))
            return found

        return read
