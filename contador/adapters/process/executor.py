"""A second process on this machine, which takes some of the pieces of a long run."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from itertools import chain, islice
from threading import Thread

# Fewer are done before another process has started.
FEWEST_PIECES = 8
# One to work on, and the next, so that it does not wait while this process is busy.
_IN_HAND = 2
# It imports nothing from the current folder, and has no warning to give if this one is killed.
_CHILD_ENVIRONMENT = {"PYTHONSAFEPATH": "1", "PYTHONWARNINGS": "ignore"}


class ProcessExecutor:
    """Shares a run with a pool of one process, which calls `there` with the task and a piece.

    A piece that it fails to do is done here, so that any error reaches whoever asked.
    """

    def __init__(self, there: Callable[[bytes, bytes], bytes]) -> None:
        self._there = there

    def alive(self) -> int:
        return 1

    def map(
        self, task: bytes, pieces: Iterable[bytes], here: Callable[[bytes], bytes]
    ) -> Iterator[bytes]:
        rest = iter(pieces)
        first = list(islice(rest, FEWEST_PIECES))
        if len(first) < FEWEST_PIECES or not (pool := _start_pool()):
            yield from map(here, chain(first, rest))
            return
        waiting: deque[tuple[bytes, Future[bytes]]] = deque()

        def assign(piece: bytes) -> Future[bytes]:
            if sum(not future.done() for _, future in waiting) < _IN_HAND:
                with suppress(BrokenExecutor):
                    return pool.submit(self._there, task, piece)
            done = Future[bytes]()
            done.set_result(here(piece))
            return done

        def oldest() -> bytes:
            piece, future = waiting.popleft()
            return here(piece) if future.exception() else future.result()

        try:
            yield here(first.pop(0))  # Meanwhile the other process starts.
            for piece in chain(first, rest):
                waiting.append((piece, assign(piece)))
                while waiting and waiting[0][1].done():
                    yield oldest()
            while waiting:
                yield oldest()
        finally:
            pool.shutdown(cancel_futures=True)


def _start_pool() -> ProcessPoolExecutor | None:
    """Spawned, since a fork may hang once polars has threads. None if the system refuses."""
    with suppress(OSError, NotImplementedError), _environment(_CHILD_ENVIRONMENT):
        pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare_child)
        pool.submit(int)  # A pool starts its process with its first call.
        # Holding this end of the pipe, it would wait for ever for a dead child's half-sent result.
        pool._result_queue._writer.close()  # type: ignore[attr-defined]
        return pool
    return None


@contextmanager
def _environment(settings: dict[str, str]) -> Iterator[None]:
    added = {name: value for name, value in settings.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]


def _prepare_child() -> None:
    """A pool's process would outlive a parent that is killed, and go on working after Ctrl+C."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    Thread(target=end_with_parent, daemon=True).start()
