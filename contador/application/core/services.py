"""One open database, as the use cases see it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

import sqlalchemy as sa

from contador.adapters.database import Database
from contador.adapters.jobs import Jobs
from contador.adapters.log.store import AsOf, Log, View
from contador.adapters.partner import Partner
from contador.adapters.runner import Runner
from contador.adapters.tokens import Tokens
from contador.adapters.users import Users
from contador.adapters.vault import Vault
from contador.adapters.webhooks import Webhooks
from contador.projections.directory import Directory
from contador.projections.runner import Projector

if TYPE_CHECKING:  # Redis is an extra.
    from contador.adapters.cluster.foreman import Foreman
    from contador.adapters.cluster.link import Link

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True, slots=True, kw_only=True)
class Books:
    database: Database
    log: Log
    projector: Projector
    vault: Vault
    tokens: Tokens
    users: Users
    jobs: Jobs
    runner: Runner
    webhooks: Webhooks
    directory: Directory
    clock: Callable[[], datetime]
    redis: "Link | None" = None
    workers: "Foreman | Partner | None" = None

    def as_of(self, when: AsOf = None) -> "Snapshot":
        view = self.log.view(when)
        self.projector.catch_up(view)
        return Snapshot(self, view)


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The log and the projections at one position. Its answers never change."""

    books: Books
    log: View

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
        with self.books.database.reading() as connection:
            return query(connection, self.position, *args, **kwargs)
