"""The connection to Redis, and the names that belong to one database."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from time import monotonic

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from contador.adapters.database.locations import shown
from contador.domain.core.errors import Invalid

logger = logging.getLogger("contador.redis")
TIMEOUT_SECONDS, _REST_SECONDS = 2, 2


class RedisUnavailable(Exception):
    """Redis does not answer."""


class RedisConnection:
    def __init__(self, url: str, database_identity: str) -> None:
        self.url, self._failed_at = url, 0.0
        # So that one Redis can serve several databases, and no worker takes another's work.
        self.prefix = f"contador:{sha256(database_identity.encode()).hexdigest()[:16]}:"
        try:
            if not url.startswith(("redis://", "rediss://")):
                raise ValueError
            self.client = redis.Redis.from_url(
                url,
                socket_timeout=TIMEOUT_SECONDS,
                socket_connect_timeout=TIMEOUT_SECONDS,
                retry=Retry(NoBackoff(), 0),
            )
        except ValueError:
            raise Invalid("storage.bad_redis_url", url=shown(url)) from None

    def close(self) -> None:
        self.client.close()

    @contextmanager
    def using(self, failure: type[Exception] = OSError) -> Iterator[redis.Redis]:
        """After a failure it rests for a moment, so that not every caller waits for a timeout."""
        if self._failed_at and monotonic() - self._failed_at < _REST_SECONDS:
            raise RedisUnavailable
        try:
            yield self.client
        except (redis.RedisError, failure) as error:
            if not self._failed_at:
                why = type(error).__name__
                logger.warning("Redis at %s cannot be used (%s).", shown(self.url), why)
            self._failed_at = monotonic()
            raise RedisUnavailable from error
        if self._failed_at:
            self._failed_at = 0.0
            logger.info("Redis is back.")

    def answers(self) -> bool:
        with suppress(RedisUnavailable), self.using() as client:
            return bool(client.ping())
        return False

    def announce(self, position: int) -> None:
        """Tell subscriptions in every process that the log has grown."""
        with suppress(RedisUnavailable), self.using() as client:
            client.publish(f"{self.prefix}log", position)
