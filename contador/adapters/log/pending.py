"""The events of a unit of work until it commits. Past a size they wait on disk."""

from collections.abc import Iterator
from tempfile import TemporaryFile, gettempdir
from typing import IO
from weakref import finalize

import msgspec

from contador.adapters.log.envelope import EncodedEvent
from contador.domain.core.errors import StorageFailure

HELD_BYTES = 16 * 2**20
_decode = msgspec.msgpack.Decoder(list[EncodedEvent]).decode


class PendingEvents:
    def __init__(self) -> None:
        self._held: list[EncodedEvent] = []
        self._held_bytes = 0
        self._file: IO[bytes] | None = None
        self._sizes: list[int] = []

    def append(self, event: EncodedEvent) -> None:
        if self._held_bytes > HELD_BYTES:
            self._put_aside()
        self._held.append(event)
        self._held_bytes += len(event.body)

    def __bool__(self) -> bool:
        return bool(self._held)

    def __iter__(self) -> Iterator[EncodedEvent]:
        if self._file:
            self._file.seek(0)
            for size in self._sizes:
                yield from _decode(self._file.read(size))
        yield from self._held

    def _put_aside(self) -> None:
        data = msgspec.msgpack.encode(self._held)
        try:
            if self._file is None:
                self._file = TemporaryFile(buffering=0)  # noqa: SIM115 - Closed below.
                finalize(self, self._file.close)
            self._file.seek(sum(self._sizes))
            left = memoryview(data)
            while left:
                left = left[self._file.write(left) :]
        except OSError as error:
            raise StorageFailure("storage.cannot_spill", folder=gettempdir(), cause=error) from None
        self._sizes.append(len(data))
        self._held, self._held_bytes = [], 0
