"""Counts requests, to limit how many a caller makes in a minute."""

from math import ceil
from threading import Lock
from time import monotonic
from typing import Protocol

_MINUTE = 60


class RateLimiter(Protocol):
    def spend(self, key: str, per_minute: int) -> int:
        """Count one request and give 0, or else refuse it and give the seconds to wait."""


class LocalRateLimiter:
    """For one process. A minute's worth may be spent at once, and comes back evenly."""

    def __init__(self) -> None:
        self._whole_at: dict[str, float] = {}
        self._lock, self._swept_at = Lock(), monotonic()

    def spend(self, key: str, per_minute: int) -> int:
        with self._lock:
            now = monotonic()
            if now - self._swept_at > _MINUTE:
                self._whole_at = {caller: at for caller, at in self._whole_at.items() if at > now}
                self._swept_at = now
            owed = max(self._whole_at.get(key, now) - now, 0) + _MINUTE / per_minute
            if owed > _MINUTE:
                return ceil(owed - _MINUTE)
            self._whole_at[key] = now + owed
            return 0
