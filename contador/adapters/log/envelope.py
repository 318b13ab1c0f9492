"""The bytes of a stored event and its two hash chains, as docs/events.md specifies them."""

import struct
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from hashlib import sha256
from typing import Any, Generic, NamedTuple

import msgspec

from contador.adapters.package.discovery import modules_of
from contador.domain.core.errors import StorageFailure
from contador.domain.core.events import EVENT_TYPES, E, Event, Recorded
from contador.domain.core.messages import Text, message
from contador.domain.metering.blocks import Block, Column, Run
from contador.domain.metering.readings import ReadingsEvent

# Importing a module registers its events. In a feature's subpackage they are all in `events.py`.
modules_of("contador.domain", lambda name: name.count(".") <= 3 or name.endswith(".events"))

FORMAT = 1
NO_HASH = bytes(32)
_HEADER = struct.Struct(">Bq32s32s")
HEADER_BYTES = _HEADER.size
_STREAM_HASH = slice(9, 41)
_PLACE = struct.Struct(">qq")
_READINGS = ReadingsEvent.stream_prefix
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_encode = msgspec.msgpack.Encoder().encode


class EventRow(msgspec.Struct, frozen=True, gc=False):
    """A row of the log's table, with the library's names for its columns. `id` is its position."""

    originator_id: str
    originator_version: int
    topic: str
    state: bytes
    id: int

    @property
    def hash(self) -> bytes:
        """Its stream hash, unchecked: a damaged row shows as that when it is decoded."""
        return self.state[_STREAM_HASH] if isinstance(self.state, bytes) else b""


class UnreadableEvent(StorageFailure):
    def __init__(self, stored: EventRow, cause: Text) -> None:
        super().__init__(
            "storage.unreadable_event", position=stored.id, topic=stored.topic, cause=cause
        )
        self.cause = cause


class EventHeader(NamedTuple):
    format: int
    microseconds: int
    stream_hash: bytes
    log_hash: bytes


class Body(msgspec.Struct, Generic[E]):
    actor: str
    key: str
    reason: str | None
    data: E


class _ReadingsBody(msgspec.Struct, array_like=True, gc=False):
    """Readings are most of a log, so they store no names of fields, nor what their stream says."""

    actor: str
    key: str
    reason: str | None
    runs: list[Run]
    columns: dict[str, Column]


_decode_readings = msgspec.msgpack.Decoder(_ReadingsBody).decode


class EncodedEvent(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """An event that is encoded and chained to its stream, but has no position yet."""

    stream: str
    version: int
    topic: str
    body: bytes
    hash: bytes

    def state(self, position: int, microseconds: int, previous: bytes) -> tuple[bytes, bytes]:
        """The bytes to store at a position, and the hash of the log up to it."""
        link = log_hash(previous, position, microseconds, self.hash)
        return _HEADER.pack(FORMAT, microseconds, self.hash, link) + self.body, link


def encode(body: Body[Event], *, version: int, previous: bytes) -> EncodedEvent:
    fact = body.data
    stream, topic = fact.stream, f"{fact.name}/{fact.version}"
    if isinstance(fact, ReadingsEvent):
        block = fact.block
        encoded = _encode((body.actor, body.key, body.reason, block.runs, block.columns))
    else:
        encoded = _encode(body)
    digest = stream_hash(previous, stream, version, topic, encoded)
    return EncodedEvent(stream, version, topic, encoded, digest)


def stream_hash(
    previous: bytes, stream: str, version: int, topic: str, body: bytes | memoryview
) -> bytes:
    digest = sha256(previous + f"{stream}\n{version}\n{topic}\n".encode())
    digest.update(body)
    return digest.digest()


def log_hash(previous: bytes, position: int, microseconds: int, event_hash: bytes) -> bytes:
    return sha256(previous + _PLACE.pack(position, microseconds) + event_hash).digest()


def header(state: bytes) -> EventHeader:
    try:
        return EventHeader._make(_HEADER.unpack_from(state))
    except (struct.error, TypeError):
        raise StorageFailure("storage.no_header") from None


def to_microseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


@lru_cache(maxsize=4096)  # All the events of a transaction have one time.
def from_microseconds(microseconds: int) -> datetime:
    return _EPOCH + _MICROSECOND * microseconds


def topics(kind: type[Event]) -> list[str]:
    """Every stored name of a kind of event, or of the kinds that derive from it."""
    return [
        f"{name}/{version}"
        for name, known in EVENT_TYPES.items()
        if issubclass(known, kind)
        for version in range(1, known.version + 1)
    ]


def decode(stored: EventRow) -> Recorded[Event]:
    try:
        state = stored.state
        form, microseconds, digest, _ = _HEADER.unpack_from(state)
        kind, version, read = _reader(stored.topic)
        if form > FORMAT or kind is None or version > kind.version:
            raise UnreadableEvent(stored, message("storage.unknown_event"))
        if read is _decode_readings:
            body = read(state[HEADER_BYTES:])
            meter, _, month = stored.originator_id.removeprefix(_READINGS).rpartition("/")
            fact = kind(meter, month, Block(body.runs, body.columns))
        elif version == kind.version or issubclass(kind, ReadingsEvent):
            fact = (body := read(state[HEADER_BYTES:])).data
        else:
            older = msgspec.msgpack.decode(state[HEADER_BYTES:])
            fact = (body := read(_encode(_upcast(kind, version, older)))).data
        at = from_microseconds(microseconds)
    except (msgspec.DecodeError, struct.error, ValueError, TypeError, OverflowError) as error:
        raise UnreadableEvent(stored, str(error)) from error
    return Recorded(
        fact, stored.id, stored.originator_version, at, body.actor, body.key, body.reason, digest
    )


@lru_cache(maxsize=1024)
def _reader(topic: str) -> tuple[Any, int, Callable[[bytes], Any]]:
    """A topic's class of event, if it is known, its version, and the decoder of its body."""
    name, _, version = topic.partition("/")
    kind: Any = EVENT_TYPES.get(name)
    if kind is None:
        return None, 0, msgspec.msgpack.decode
    if issubclass(kind, ReadingsEvent) and int(version) > 1:
        return kind, int(version), _decode_readings
    return kind, int(version), msgspec.msgpack.Decoder(Body[kind]).decode


def _upcast(kind: Any, version: int, body: dict[str, Any]) -> dict[str, Any]:
    for step in range(version, kind.version):
        body["data"] = kind.upcast(body["data"], step)
    return body
