"""A second process on this machine, which takes some of the pieces of a long run."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from itertools import chain, islice, pairwise
from pathlib import Path
from threading import Thread
from typing import Literal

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
        self._forked: ProcessPoolExecutor | None = None

    def fork(self) -> None:
        """Start the process now, as a copy of this one that has nothing to import, if that is safe.

        Otherwise one is spawned when a run needs it.
        """
        if _is_safe_to_fork():
            self._forked = _start_pool("fork")

    def close(self) -> None:
        if self._forked:
            self._forked.shutdown()

    def alive(self) -> int:
        return 1

    def map(
        self, task: bytes, pieces: Iterable[bytes], here: Callable[[bytes], bytes]
    ) -> Iterator[bytes]:
        rest = iter(pieces)
        first = list(islice(rest, FEWEST_PIECES))
        if len(first) < FEWEST_PIECES or not (pool := self._forked or _start_pool("spawn")):
            yield from map(here, chain(first, rest))
            return
        self._forked = None
        waiting: deque[tuple[bytes, Future[bytes]]] = deque()

        def do_here(piece: bytes) -> Future[bytes]:
            done = Future[bytes]()
            done.set_result(here(piece))
            return done

        def send(piece: bytes) -> Future[bytes] | None:
            if sum(not future.done() for _, future in waiting) < _IN_HAND:
                with suppress(BrokenExecutor):
                    return pool.submit(self._there, task, piece)
            return None

        def oldest() -> bytes:
            piece, future = waiting.popleft()
            return here(piece) if future.exception() else future.result()

        try:
            opening, second, *others = first
            if sent := send(second):
                waiting.append((second, sent))
            yield here(opening)
            pieces = chain([] if sent else [second], others, rest)
            for piece, following in pairwise(chain(pieces, [None])):
                assert piece is not None
                # The last is not put behind another, for this process to wait for them both.
                sent = None if following is None else send(piece)
                waiting.append((piece, sent or do_here(piece)))
                while waiting and waiting[0][1].done():
                    yield oldest()
            while waiting:
                yield oldest()
        finally:
            pool.shutdown(cancel_futures=True)


def _is_safe_to_fork() -> bool:
    """A copy would have the locks of other threads, and share any connection that is open.

    Only Linux tells. A file that a process opened for itself is not inheritable.
    """
    try:
        threads, files = ([*Path("/proc/self", kind).iterdir()] for kind in ("task", "fd"))
    except OSError:
        return False
    for file in files:
        with suppress(OSError):  # The listing's own has been closed.
            if not os.get_inheritable(int(file.name)):
                return False
    return len(threads) == 1


def _start_pool(method: Literal["fork", "spawn"]) -> ProcessPoolExecutor | None:
    """None if the system refuses."""
    with suppress(OSError, NotImplementedError), _environment(_CHILD_ENVIRONMENT):
        pool = ProcessPoolExecutor(1, multiprocessing.get_context(method), _prepare_child)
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
