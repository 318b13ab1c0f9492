"""A Celery worker that does one piece at a time, and keeps saying that it is alive."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from threading import Event, Lock, Thread
from time import perf_counter
from uuid import uuid4

from celery import signals  # type: ignore[import-untyped]

from contador.adapters.log.recorder import Recorder
from contador.adapters.redis.connection import RedisUnavailable
from contador.adapters.redis.queue import BEAT_SECONDS, REJECTED, STARTED, SUCCESS, TASK, TaskQueue
from contador.domain.core.errors import ContadorError, StorageFailure

logger = logging.getLogger("contador.worker")
Perform = Callable[[bytes], bytes]


class Worker:
    def __init__(
        self, queue: TaskQueue, performer: Callable[[bytes], Perform], recorder: Recorder
    ) -> None:
        self._queue, self._recorder = queue, recorder
        self._performer = lru_cache(4)(performer)
        self._id, self._stopped = uuid4().hex, Event()
        self._doing: tuple[str, int] | None = None
        self._storing = Lock()  # So that a late beat does not overwrite a result.

    def run(self, ready: Callable[[], None]) -> None:
        """Until SIGTERM or SIGINT, after which it ends the piece in hand."""
        app, heart = self._queue.celery, Thread(target=self._beat, name="heart", daemon=True)

        @app.task(name=TASK, shared=False)  # type: ignore[untyped-decorator]
        def piece(run: str, number: int, content: bytes) -> None:
            with suppress(RedisUnavailable):  # Whoever waits for it will send it again.
                self._do(run, number, content)

        def started(**_: object) -> None:
            with suppress(RedisUnavailable):
                self._queue.attend(self._id)
            heart.start()
            ready()

        signals.setup_logging.connect(lambda **_: None, weak=False)  # Leave the logs as they are.
        signals.worker_ready.connect(started)
        # A worker tries for as long as it takes, where a sender gives up at once.
        del app.conf.broker_transport_options["max_retries"]
        try:
            app.Worker(
                pool="solo",
                concurrency=1,
                quiet=True,
                redirect_stdouts=False,
                without_mingle=True,
                without_gossip=True,
                without_heartbeat=True,
            ).start()
        finally:
            self._stopped.set()
            if heart.is_alive():
                heart.join()
            with suppress(RedisUnavailable):
                self._queue.attend(self._id, leaving=True)

    def _do(self, run: str, number: int, content: bytes) -> None:
        if not (task := self._queue.task_of(run)):
            return
        self._queue.store(run, number, STARTED, perf_counter())
        since, locked = perf_counter(), self._recorder.locked_seconds
        self._doing, facts = (run, number), {"run": run, "piece": number}
        try:
            state, result = SUCCESS, self._performer(task)(content)
        except Exception as error:
            # Celery would log the error's text and store it, and it may quote personal details.
            if isinstance(error, StorageFailure) or not isinstance(error, ContadorError):
                # It may pass. The silence has the piece sent again, after a while.
                logger.exception("A piece failed", extra={"facts": facts})
                return
            state, result = REJECTED, None
        finally:
            with self._storing:
                self._doing = None
        facts["seconds"] = round(perf_counter() - since, 4)
        facts["locked_seconds"] = round(self._recorder.locked_seconds - locked, 4)
        outcome = "done" if state == SUCCESS else "refused"
        logger.info("A piece was %s", outcome, extra={"facts": facts})
        self._queue.store(run, number, state, result)

    def _beat(self) -> None:
        while not self._stopped.wait(BEAT_SECONDS):
            with suppress(RedisUnavailable):
                self._queue.attend(self._id)
                with self._storing:
                    if self._doing:
                        self._queue.store(*self._doing, STARTED, perf_counter())
