"""Hands pieces of work to workers, and sees each one done whatever becomes of them or of Redis."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, islice
from time import monotonic
from uuid import uuid4

from contador.adapters.redis.connection import RedisUnavailable
from contador.adapters.redis.queue import SILENCE_SECONDS, Queue, Word

logger = logging.getLogger("contador.workers")
_PIECES_PER_WORKER, _MOST_SENDINGS, _PATIENCE_SECONDS = 3, 4, 15


@dataclass(slots=True)
class _Piece:
    content: bytes
    sendings: int = 0
    heard_at: float = 0.0
    begun: bool = False
    given_up: bool = False


class CeleryExecutor:
    def __init__(self, queue: Queue) -> None:
        self.queue = queue

    def alive(self) -> int:
        with suppress(RedisUnavailable):
            return self.queue.workers()
        return 0

    def map(
        self, order: bytes, pieces: Iterable[bytes], here: Callable[[bytes], bytes]
    ) -> Iterator[bytes]:
        run = _Run(self.queue, order, here)
        fresh = ((number, _Piece(each)) for number, each in enumerate(pieces))
        try:
            for wanted in count():
                while wanted not in run.results:
                    workers = self.alive()
                    room = max(workers * _PIECES_PER_WORKER, 1) - len(run.open)
                    run.open.update(islice(fresh, max(room, 0)))
                    if not run.open:
                        return
                    run.step(workers)
                yield run.results.pop(wanted)
        finally:
            with suppress(RedisUnavailable):
                self.queue.withdraw(run.id)


class _Run:
    def __init__(self, queue: Queue, order: bytes, here: Callable[[bytes], bytes]) -> None:
        self._queue, self._order, self._here = queue, order, here
        self.id, self._heard_at, self._told = uuid4().hex, monotonic(), set[str]()
        self.open: dict[int, _Piece] = {}
        self.results: dict[int, bytes] = {}

    def step(self, workers: int) -> None:
        ignored = monotonic() - self._heard_at > _PATIENCE_SECONDS
        with suppress(RedisUnavailable):
            self._listen(wait=False)
            if workers and self.open:
                self._send()
                self._listen(wait=not ignored)
        if not workers:
            self._heard_at = monotonic()
            self._do_here(self.open, "No worker is alive, so this process does the work.")
        elif monotonic() - self._heard_at > _PATIENCE_SECONDS:
            self._do_here(self.open, "No worker is free, so this process does the work.")
        else:
            # If it fails here too, the error reaches whoever asked.
            failed = [number for number, each in self.open.items() if each.given_up]
            self._do_here(failed, "The workers could not do a piece, so this process tries it.")

    def _send(self) -> None:
        """Those not sent yet, and those that a worker or Redis has lost."""
        self._queue.renew(self.id, self._order)
        queued = not self._queue.is_empty()
        for number, piece in self.open.items():
            if piece.sendings and queued and not piece.begun:
                piece.heard_at = monotonic()
            elif not piece.sendings or monotonic() - piece.heard_at > SILENCE_SECONDS:
                piece.given_up |= piece.sendings == _MOST_SENDINGS
                if not piece.given_up:
                    self._queue.send(self.id, number, piece.content)
                    piece.sendings += 1
                    piece.heard_at, piece.begun = monotonic(), False

    def _listen(self, *, wait: bool) -> None:
        for number, word, result in self._queue.reports(self.id, wait=wait):
            self._heard_at = monotonic()
            if piece := self.open.get(number):
                piece.heard_at, piece.begun = monotonic(), True
                piece.given_up |= word is Word.REFUSED
                if word is Word.DONE:
                    self.results[number] = result
                    del self.open[number]

    def _do_here(self, numbers: Iterable[int], why: str) -> None:
        """Only the first, since a worker may turn up for the rest."""
        for number in list(islice(numbers, 1)):
            if why not in self._told:
                self._told.add(why)
                logger.warning(why)
            self.results[number] = self._here(self.open.pop(number).content)
