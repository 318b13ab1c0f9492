"""Where jobs run."""

from collections.abc import Callable
from threading import Event, Semaphore, Thread
from time import monotonic
from typing import Protocol

_AT_ONCE = 2
_GRACE_SECONDS = 10


class JobRunner(Protocol):
    # Once it is set, work stops at its next report of progress.
    stopping: Event

    def submit(self, task: Callable[[], None]) -> None: ...

    def close(self) -> None: ...


class ThreadRunner:
    """Runs a few tasks at a time in this process."""

    def __init__(self) -> None:
        self.stopping = Event()
        self._slots = Semaphore(_AT_ONCE)
        self._threads: set[Thread] = set()

    def submit(self, task: Callable[[], None]) -> None:
        def run() -> None:
            try:
                with self._slots:
                    task()
            finally:
                self._threads.discard(thread)

        # A daemon, so that work which reports no progress cannot keep the process from ending.
        thread = Thread(target=run, name="job", daemon=True)
        self._threads.add(thread)
        thread.start()

    def close(self) -> None:
        self.stopping.set()
        deadline = monotonic() + _GRACE_SECONDS
        for thread in list(self._threads):
            thread.join(max(deadline - monotonic(), 0))
