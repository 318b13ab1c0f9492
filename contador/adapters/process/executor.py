"""A second process on this machine, which takes some of the pieces of a long run."""

import os
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import IO

# Fewer are done before another process has started.
FEWEST_PIECES = 8
# One to work on, and the next, so that it does not wait while this process is busy.
_IN_HAND = 2
_SIZE_BYTES = 8


class ProcessExecutor:
    """It runs `module`, and sends it the database's location, an order and then pieces.

    A piece that it fails to do is done here, so that any error reaches whoever asked. It stops
    when its input ends, as it does if this process is killed.
    """

    def __init__(self, module: str, location: str) -> None:
        self._module, self._location = module, location

    def alive(self) -> int:
        return 1

    def map(
        self, order: bytes, pieces: Iterable[bytes], here: Callable[[bytes], bytes]
    ) -> Iterator[bytes]:
        rest = iter(pieces)
        first = list(islice(rest, FEWEST_PIECES))
        if len(first) < FEWEST_PIECES:
            yield from map(here, first)
            return
        waiting: deque[tuple[bytes, Future[bytes | None]]] = deque()

        def oldest() -> bytes:
            piece, answer = waiting.popleft()
            return answer.result() or here(piece)

        with self._started(order) as ask:
            for piece in chain(first, rest):
                if sum(not answer.done() for _, answer in waiting) < _IN_HAND:
                    waiting.append((piece, ask(piece)))
                else:
                    waiting.append((piece, done := Future[bytes | None]()))
                    done.set_result(here(piece))
                while waiting and waiting[0][1].done():
                    yield oldest()
            while waiting:
                yield oldest()

    @contextmanager
    def _started(self, order: bytes) -> Iterator[Callable[[bytes], Future[bytes | None]]]:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", self._module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        preamble, line = [os.fsencode(self._location), order], ThreadPoolExecutor(1)

        def ask(piece: bytes) -> bytes | None:
            assert process.stdin
            assert process.stdout
            with suppress(OSError):
                send(process.stdin, *preamble, piece)
                preamble.clear()
                return next(received(process.stdout), None)
            return None

        try:
            yield lambda piece: line.submit(ask, piece)
        finally:
            line.shutdown(cancel_futures=True)
            with suppress(OSError):
                process.communicate()


def send(stream: IO[bytes], *messages: bytes) -> None:
    for each in messages:
        stream.write(len(each).to_bytes(_SIZE_BYTES) + each)
    stream.flush()


def received(stream: IO[bytes]) -> Iterator[bytes]:
    """Whole messages, until the other end has gone."""
    while len(header := stream.read(_SIZE_BYTES)) == _SIZE_BYTES:
        size = int.from_bytes(header)
        if len(message := stream.read(size)) < size:
            return
        yield message
