"""Celery's queue on Redis, and what workers and whoever waits for them tell each other.

An order lasts only while its sender renews it, so no piece is done long after its run has ended.
"""

from enum import StrEnum, auto
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec

from contador import __version__
from contador.adapters.redis.connection import TIMEOUT_SECONDS, RedisConnection

if TYPE_CHECKING:
    from celery import Celery  # type: ignore[import-untyped]

TASK, _QUEUE = "contador.piece", "pieces"
BEAT_SECONDS, SILENCE_SECONDS, _ORDER_SECONDS = 1, 4, 60


class Word(StrEnum):
    BUSY = auto()
    DONE = auto()
    REFUSED = auto()


class Report(NamedTuple):
    piece: int
    word: Word
    result: bytes = b""


class Queue:
    """Its methods raise `Away` if Redis is."""

    def __init__(self, link: RedisConnection) -> None:
        # A worker of another version might rate a bill otherwise.
        self.link, self._prefix = link, f"{link.prefix}{__version__}:"

    @cached_property
    def celery(self) -> "Celery":
        from celery import Celery

        app = Celery("contador", set_as_current=False)
        app.conf.update(
            broker_url=self.link.url,
            broker_transport_options={
                "global_keyprefix": self._prefix,
                "socket_connect_timeout": TIMEOUT_SECONDS,
                "max_retries": 0,
                # The foreman sends again what is lost. Celery's own way takes an hour, and one
                # acknowledgement that fails leaves its worker waiting for ever.
                "ack_emulation": False,
            },
            broker_connection_max_retries=None,
            broker_channel_error_retry=True,
            task_default_queue=_QUEUE,
            task_ignore_result=True,
            task_publish_retry=False,
            worker_prefetch_multiplier=1,
            worker_enable_remote_control=False,
        )
        return app

    def workers(self) -> int:
        with self.link.using() as client:
            since = client.time()[0] - SILENCE_SECONDS
            return client.zcount(f"{self._prefix}workers", since, "inf")

    def attend(self, worker: str, *, leaving: bool = False) -> None:
        with self.link.using() as client:
            key, now = f"{self._prefix}workers", client.time()[0]
            client.zadd(key, {worker: 0 if leaving else now})
            client.zremrangebyscore(key, 0, now - _ORDER_SECONDS)
            client.expire(key, _ORDER_SECONDS)

    def renew(self, run: str, order: bytes) -> None:
        with self.link.using() as client:
            client.set(f"{self._prefix}order:{run}", order, ex=_ORDER_SECONDS)

    def order(self, run: str) -> bytes | None:
        with self.link.using() as client:
            order = client.get(f"{self._prefix}order:{run}")
        return order if isinstance(order, bytes) else None

    def withdraw(self, run: str) -> None:
        with self.link.using() as client:
            client.delete(f"{self._prefix}order:{run}", f"{self._prefix}reports:{run}")

    def send(self, run: str, number: int, piece: bytes) -> None:
        from kombu.exceptions import KombuError

        with self.link.using(KombuError):
            self.celery.send_task(TASK, (run, number, piece), argsrepr=f"{run} {number}")

    def is_empty(self) -> bool:
        with self.link.using() as client:
            return not client.llen(f"{self._prefix}{_QUEUE}")

    def report(self, run: str, report: Report) -> None:
        with self.link.using() as client:
            key = f"{self._prefix}reports:{run}"
            client.rpush(key, msgspec.msgpack.encode(report))
            client.expire(key, _ORDER_SECONDS)

    def reports(self, run: str, *, wait: bool) -> list[Report]:
        with self.link.using() as client:
            key = f"{self._prefix}reports:{run}"
            first = client.blpop([key], BEAT_SECONDS) if wait else None
            found: list[Any] = [*(first or ())[1:], *(client.lpop(key, 10_000) or ())]
        return [msgspec.msgpack.decode(each, type=Report) for each in found]
