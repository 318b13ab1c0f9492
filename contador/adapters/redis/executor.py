"""Hands pieces of work to workers, and sees each one done whatever becomes of them or of Redis.

Celery would wait for ever for the piece of a worker that was killed, for one that Redis lost, and
for one that no worker is there to take. So a silent piece is sent again, or else done here.
"""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from math import inf
from time import monotonic, sleep
from typing import Any
from uuid import uuid4

from contador.adapters.redis.connection import RedisUnavailable
from contador.adapters.redis.queue import (
    BEAT_SECONDS,
    PENDING,
    REJECTED,
    SILENCE_SECONDS,
    SUCCESS,
    TaskQueue,
)

logger = logging.getLogger("contador.workers")
_PIECES_PER_WORKER, _MOST_SENDINGS, _PATIENCE_SECONDS, _POLL_SECONDS = 4, 4, 15, 0.01


@dataclass(slots=True)
class _Piece:
    number: int
    content: bytes
    state: str = PENDING
    result: Any = None
    sendings: int = 0
    heard_at: float = -inf

    @property
    def is_over(self) -> bool:
        return self.state in (SUCCESS, REJECTED)


class CeleryExecutor:
    def __init__(self, queue: TaskQueue) -> None:
        self.queue = queue

    def alive(self) -> int:
        with suppress(RedisUnavailable):
            return self.queue.workers()
        return 0

    def map(
        self, task: bytes, pieces: Iterable[bytes], here: Callable[[bytes], bytes]
    ) -> Iterator[bytes]:
        run = _BatchRun(self, task, here)
        try:
            for number, content in enumerate(pieces):
                run.pieces.append(_Piece(number, content))
                while len(run.pieces) >= max(self.alive() * _PIECES_PER_WORKER, 1):
                    yield run.next_result()
            while run.pieces:
                yield run.next_result()
        finally:
            with suppress(RedisUnavailable):
                self.queue.withdraw(run.id)


class _BatchRun:
    def __init__(
        self, executor: CeleryExecutor, task: bytes, here: Callable[[bytes], bytes]
    ) -> None:
        self._alive, self._queue, self._task, self._here = (
            executor.alive,
            executor.queue,
            task,
            here,
        )
        self.id, self.pieces = uuid4().hex, deque[_Piece]()
        self._heard_at, self._warn_once = monotonic(), cache(logger.warning)

    def next_result(self) -> bytes:
        piece = self.pieces[0]
        while piece.state != SUCCESS:
            workers = self._alive()
            with suppress(RedisUnavailable):
                if workers:
                    self._send_missing()
                patient = workers and not self._is_ignored()
                self._wait_for(piece, BEAT_SECONDS if patient else 0)
            if piece.state != SUCCESS and (why := self._why_here(piece, workers)):
                self._warn_once(why)
                piece.state, piece.result = SUCCESS, self._here(piece.content)
                self._heard_at = self._heard_at if workers else monotonic()
        return bytes(self.pieces.popleft().result)

    def _why_here(self, piece: _Piece, workers: int) -> str | None:
        if not workers:
            return "No worker is alive, so this process does the work."
        if piece.state == REJECTED:  # If it fails here too, the error reaches whoever asked.
            return "The workers could not do a piece, so this process tries it."
        return "No worker is free, so this process does the work." if self._is_ignored() else None

    def _is_ignored(self) -> bool:
        return monotonic() - self._heard_at > _PATIENCE_SECONDS

    def _send_missing(self) -> None:
        """Those not sent yet, and those that a worker or Redis has lost."""
        self._queue.renew(self.id, self._task)
        has_backlog = not self._queue.is_empty()
        for piece in self.pieces:
            self._refresh(piece)
            if piece.sendings and piece.state == PENDING and has_backlog:
                piece.heard_at = monotonic()
            if piece.is_over or monotonic() - piece.heard_at < SILENCE_SECONDS:
                continue
            if piece.sendings == _MOST_SENDINGS:
                piece.state = REJECTED
            else:
                self._queue.send(self.id, piece.number, piece.content)
                piece.state, piece.heard_at = PENDING, monotonic()
                piece.sendings += 1

    def _wait_for(self, piece: _Piece, seconds: float) -> None:
        deadline = monotonic() + seconds
        self._refresh(piece)
        while not piece.is_over and monotonic() < deadline:
            sleep(_POLL_SECONDS)
            self._refresh(piece)

    def _refresh(self, piece: _Piece) -> None:
        """While a worker is at a piece, what it stores changes with each beat."""
        if piece.sendings and not piece.is_over:
            state, result = self._queue.fetch(self.id, piece.number)
            if state != PENDING and (state, result) != (piece.state, piece.result):
                piece.state, piece.result = state, result
                piece.heard_at = self._heard_at = monotonic()
