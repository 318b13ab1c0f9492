"""Rate limits and wake-ups, for several API processes."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import Event, Thread

import redis

from contador.adapters.process.rate_limits import LocalRateLimiter, RateLimiter
from contador.adapters.redis.connection import RedisConnection, RedisUnavailable

# The rule of LocalRateLimiter, in microseconds and by Redis's clock.
_SPEND = """
local time = redis.call('TIME')
local now, minute = time[1] * 1e6 + time[2], 60e6
local owed = math.max((tonumber(redis.call('GET', KEYS[1])) or now) - now, 0)
    + math.floor(minute / ARGV[1])
if owed > minute then return math.ceil((owed - minute) / 1e6) end
redis.call('SET', KEYS[1], string.format('%.0f', now + owed), 'PX', 60000)
return 0
"""


class SharedRateLimiter:
    """One count for all processes. While Redis is away, each server counts with its `own`."""

    def __init__(self, connection: RedisConnection, own: RateLimiter | None = None) -> None:
        self._redis, self._own = connection, own or LocalRateLimiter()
        self._spend = connection.client.register_script(_SPEND)

    def spend(self, key: str, per_minute: int) -> int:
        with suppress(RedisUnavailable), self._redis.using():
            return int(self._spend([f"{self._redis.prefix}allowance:{key}"], [per_minute]))
        return self._own.spend(key, per_minute)


class SharedWakeups:
    """A wake-up that is missed costs only the wait, after which the caller asks the database."""

    def __init__(self, connection: RedisConnection) -> None:
        self._redis, self._head, self._closed = connection, 0, Event()
        self._waiting: set[Callable[[], object]] = set()
        self._listener = Thread(target=self._listen, name="wakeups", daemon=True)
        self._listener.start()

    def close(self) -> None:
        self._closed.set()
        self._listener.join()

    async def wait(self, position: int, seconds: float) -> None:
        grown = asyncio.Event()
        wake = partial(asyncio.get_running_loop().call_soon_threadsafe, grown.set)
        self._waiting.add(wake)
        try:
            with suppress(TimeoutError):
                if self._head <= position:
                    await asyncio.wait_for(grown.wait(), seconds)
        finally:
            self._waiting.discard(wake)

    def _listen(self) -> None:
        while not self._closed.is_set():
            with suppress(redis.RedisError), self._redis.client.pubsub() as channel:
                channel.subscribe(f"{self._redis.prefix}log")
                while not self._closed.is_set():
                    if message := channel.get_message(ignore_subscribe_messages=True, timeout=0.2):
                        self._head = int(message["data"])
                        for wake in list(self._waiting):
                            with suppress(RuntimeError):  # Its loop has closed.
                                wake()
            self._closed.wait(1)
