"""Tells subscriptions that the log has grown, whichever process appended to it."""

import asyncio
from time import monotonic
from typing import Protocol

from contador.adapters.log.store import Log

_POLL_SECONDS = 0.1


class Wakeups(Protocol):
    async def wait(self, position: int, seconds: float) -> None:
        """Return once the log may be past a position, or after some seconds in any case."""


class PollingWakeups:
    """Asks the database. However many are waiting, they share each answer."""

    def __init__(self, log: Log) -> None:
        self._log, self._head, self._asked_at = log, 0, 0.0

    async def wait(self, position: int, seconds: float) -> None:
        deadline = monotonic() + seconds
        while self._head <= position and monotonic() < deadline:
            await asyncio.sleep(_POLL_SECONDS)
            if monotonic() - self._asked_at >= _POLL_SECONDS:
                self._asked_at = monotonic()
                self._head = await asyncio.to_thread(lambda: self._log.position)
