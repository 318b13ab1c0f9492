"""One open database, as the use cases see it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Concatenate, ParamSpec, Protocol, TypeVar

import sqlalchemy as sa

from contador.adapters.database.base import Database
from contador.adapters.database.bookmarks import Bookmarks
from contador.adapters.database.jobs import Jobs
from contador.adapters.database.tokens import Tokens
from contador.adapters.database.users import Users
from contador.adapters.database.vault import Vault
from contador.adapters.database.webhooks import Webhooks
from contador.adapters.log.store import AsOf, Log, LogView, UnitOfWork
from contador.adapters.process.job_runner import JobRunner
from contador.domain.core.events import Event
from contador.projections.contracts.directory import CustomerDirectory
from contador.projections.core.runner import Projector

if TYPE_CHECKING:  # Redis is an extra.
    from contador.adapters.redis.connection import RedisConnection

P = ParamSpec("P")
T = TypeVar("T")


class Executor(Protocol):
    """Other processes that take pieces of a long run: Celery's workers, or one on this machine."""

    def alive(self) -> int: ...

    def map(
        self, task: bytes, pieces: Iterable[bytes], here: Callable[[bytes], bytes]
    ) -> Iterator[bytes]:
        """The pieces' results, in order. `here` does in this process those that no other does."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Services:
    database: Database
    log: Log
    projector: Projector
    vault: Vault
    tokens: Tokens
    users: Users
    jobs: Jobs
    runner: JobRunner
    webhooks: Webhooks
    bookmarks: Bookmarks
    directory: CustomerDirectory
    clock: Callable[[], datetime]
    # What the ledger adds to the transaction that cancels bills, given its documents.
    after_corrections: Callable[[UnitOfWork, Sequence[Event]], None]
    redis: "RedisConnection | None" = None
    workers: Executor | None = None

    def as_of(self, when: AsOf = None) -> "ReadView":
        view = self.log.view(when)
        self.projector.catch_up(view)
        return ReadView(self, view)


@dataclass(frozen=True, slots=True)
class ReadView:
    """The log and the projections at one position. Its answers never change."""

    services: Services
    log: LogView

    @property
    def position(self) -> int:
        return self.log.position

    def ask(
        self,
        query: Callable[Concatenate[sa.Connection, int, P], T],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> T:
        """Run one of a projection's queries at this position."""
        with self.services.database.reading() as connection:
            return query(connection, self.position, *args, **kwargs)
