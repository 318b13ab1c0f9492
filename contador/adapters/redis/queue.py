"""Celery's queue and results on Redis, and the two things that Celery does not keep.

Workers sign in each second, since one that is busy cannot answer Celery's ping. And a run's task
lasts only while its sender renews it, so no piece is done long after its run has ended.
"""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from contador import __version__
from contador.adapters.redis.connection import TIMEOUT_SECONDS, RedisConnection

if TYPE_CHECKING:
    from celery import Celery  # type: ignore[import-untyped]

TASK, _QUEUE = "contador.piece", "pieces"
BEAT_SECONDS, SILENCE_SECONDS, _KEPT_SECONDS = 1, 4, 60
# A piece's states, as Celery names them. Importing Celery for them would slow every command.
PENDING, STARTED, SUCCESS, REJECTED = "PENDING", "STARTED", "SUCCESS", "REJECTED"


class TaskQueue:
    """One database's work. Its methods raise `RedisUnavailable` if Redis does not answer."""

    def __init__(self, connection: RedisConnection) -> None:
        # A worker of another version might rate a bill otherwise.
        self._redis, self._prefix = connection, f"{connection.prefix}{__version__}:"

    @cached_property
    def celery(self) -> "Celery":
        from celery import Celery

        app = Celery("contador", set_as_current=False)
        app.conf.update(
            accept_content=["json"],
            broker_url=self._redis.url,
            broker_transport_options={
                "global_keyprefix": self._prefix,
                "socket_connect_timeout": TIMEOUT_SECONDS,
                "max_retries": 0,
                # The executor sends again what is lost. Celery's own way takes an hour, and one
                # acknowledgement that fails leaves its worker waiting for ever.
                "ack_emulation": False,
            },
            broker_connection_max_retries=None,
            broker_channel_error_retry=True,
            result_backend_always_retry=False,
            result_backend_transport_options={
                "global_keyprefix": self._prefix,
                "retry_policy": {"max_retries": 0},
            },
            result_expires=_KEPT_SECONDS,
            task_default_queue=_QUEUE,
            task_ignore_result=True,
            task_publish_retry=False,
            worker_prefetch_multiplier=1,
            worker_enable_remote_control=False,
        )
        return app

    @cached_property
    def _results(self) -> Any:
        """Celery's result backend, called directly and on our connection, so that it fails fast.

        As the app's own, it would have each sender subscribe, and wait for a Redis that is lost.
        """
        from celery.backends.redis import RedisBackend  # type: ignore[import-untyped]

        backend = RedisBackend(app=self.celery)
        backend.client = self._redis.client
        return backend

    def workers(self) -> int:
        with self._redis.using() as client:
            since = client.time()[0] - SILENCE_SECONDS
            return client.zcount(f"{self._prefix}workers", since, "inf")

    def attend(self, worker: str, *, leaving: bool = False) -> None:
        with self._redis.using() as client:
            key, now = f"{self._prefix}workers", client.time()[0]
            client.zadd(key, {worker: 0 if leaving else now})
            client.zremrangebyscore(key, 0, now - _KEPT_SECONDS)
            client.expire(key, _KEPT_SECONDS)

    def renew(self, run: str, task: bytes) -> None:
        with self._redis.using() as client:
            client.set(f"{self._prefix}task:{run}", task, ex=_KEPT_SECONDS)

    def task_of(self, run: str) -> bytes | None:
        with self._redis.using() as client:
            task = client.get(f"{self._prefix}task:{run}")
        return task if isinstance(task, bytes) else None

    def withdraw(self, run: str) -> None:
        with self._redis.using() as client:
            client.delete(f"{self._prefix}task:{run}")

    def send(self, run: str, number: int, piece: bytes) -> None:
        from kombu.exceptions import KombuError

        with self._redis.using(KombuError):
            self._results.forget(f"{run}-{number}")
            self.celery.send_task(TASK, (run, number, piece), argsrepr=f"{run} {number}")

    def is_empty(self) -> bool:
        with self._redis.using() as client:
            return not client.llen(f"{self._prefix}{_QUEUE}")

    def store(self, run: str, number: int, state: str, result: bytes | float | None) -> None:
        with self._redis.using():
            self._results.store_result(f"{run}-{number}", result, state)

    def fetch(self, run: str, number: int) -> tuple[str, Any]:
        """A piece's state, and what was stored with it."""
        with self._redis.using():
            meta = self._results.get_task_meta(f"{run}-{number}", cache=False)
        return meta["status"], meta["result"]
