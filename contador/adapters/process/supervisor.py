"""Keeps a server's workers running, and holds for them what they must share."""

import logging
import multiprocessing
import os
import signal
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from threading import Lock
from time import monotonic
from typing import Any, cast

from contador.domain.core.errors import ContadorError

logger = logging.getLogger("contador.supervisor")
_TICK_SECONDS = 0.2
# So that one which cannot start is not started again without end.
_REST_SECONDS = 1
_READY = "ready"


class SupervisorGone(Exception):
    """It was killed, and this worker is about to stop."""


class SupervisorLink:
    """A worker's end of its pipe. Its `number` passes to the worker that replaces it."""

    def __init__(self, number: int, pipe: Connection) -> None:
        self.number, self._pipe, self._turn = number, pipe, Lock()

    def call(self, method: str, *arguments: object) -> Any:
        """A method of the object that the workers share."""
        try:
            with self._turn:
                self._pipe.send((method, arguments))
                return self._pipe.recv()
        except (OSError, EOFError):
            raise SupervisorGone from None

    def report_ready(self) -> None:
        with suppress(SupervisorGone):
            self.call(_READY)


@dataclass(slots=True)
class _Worker:
    number: int
    process: BaseProcess
    is_ready: bool = False


class Supervisor:
    """Each worker is a new process that calls `work`, and must stop gracefully on SIGTERM."""

    def __init__(self, work: Callable[[SupervisorLink], None], count: int, shared: object) -> None:
        self._work, self._count, self._shared = work, count, shared
        self._workers: dict[Connection, _Worker] = {}
        self._is_stopping = self._is_impatient = False

    def start(self) -> bool:
        """Wait until all are ready. False if it is told to stop first."""
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, self._on_signal)
        # A worker imports nothing from the current folder.
        os.environ.setdefault("PYTHONSAFEPATH", "1")
        for number in range(self._count):
            self._spawn(number)
        while not self._is_stopping:
            if all(worker.is_ready for worker in self._workers.values()):
                return True
            if self._attend() and not self._is_stopping:
                raise ContadorError("server.worker_did_not_start")
        return False

    def run(self) -> None:
        """Replace each one that ends, until it is told to stop."""
        due_at: dict[int, float] = {}
        while not self._is_stopping:
            for number in [number for number, at in due_at.items() if at <= monotonic()]:
                try:
                    self._spawn(number)
                    del due_at[number]
                except OSError:
                    logger.exception("A worker could not be started")
                    due_at[number] = monotonic() + _REST_SECONDS
            for worker in self._attend():
                due_at[worker.number] = monotonic() + (0 if worker.is_ready else _REST_SECONDS)
                if not self._is_stopping:
                    facts = {"worker": worker.number, "exit_code": worker.process.exitcode}
                    logger.error("A worker ended, and is being replaced", extra={"facts": facts})

    def stop(self, grace_seconds: float) -> None:
        """Those that outlast the grace, or a second Ctrl+C, are killed."""
        deadline = monotonic() + grace_seconds
        for worker in self._workers.values():
            worker.process.terminate()
        while self._workers and monotonic() < deadline and not self._is_impatient:
            self._attend()
        for worker in self._workers.values():
            worker.process.kill()
            worker.process.join()

    def _on_signal(self, number: int, frame: object) -> None:
        self._is_impatient |= self._is_stopping and number == signal.SIGINT
        self._is_stopping = True

    def _spawn(self, number: int) -> None:
        """Not a fork, which would share this process's connections."""
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_begin, args=(self._work, number, theirs))
        # A terminal sends Ctrl+C to every process. A worker inherits this, and waits to be told.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
            theirs.close()
        self._workers[ours] = _Worker(number, process)

    def _attend(self) -> list[_Worker]:
        """Answer the calls that come within a tick. The result is the workers that have ended."""
        ended = []
        for pipe in cast(list[Connection], wait(list(self._workers), _TICK_SECONDS)):
            try:
                method, arguments = pipe.recv()
                if method == _READY:
                    self._workers[pipe].is_ready = True
                pipe.send(None if method == _READY else getattr(self._shared, method)(*arguments))
            except (OSError, EOFError):
                pipe.close()
                ended.append(worker := self._workers.pop(pipe))
                worker.process.join(_REST_SECONDS)
                worker.process.kill()
        return ended


def _begin(work: Callable[[SupervisorLink], None], number: int, pipe: Connection) -> None:
    work(SupervisorLink(number, pipe))
