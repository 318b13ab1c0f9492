"""Opens a database, and wires the services that the use cases need to it."""

import getpass
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from functools import cache, partial
from typing import Any

from contador.adapters.database.base import Database, storage_failures
from contador.adapters.database.bookmarks import Bookmarks
from contador.adapters.database.jobs import Jobs
from contador.adapters.database.locations import open_database, server_extra
from contador.adapters.database.tokens import Tokens
from contador.adapters.database.users import Users
from contador.adapters.database.vault import Vault
from contador.adapters.database.webhooks import Webhooks
from contador.adapters.log.store import Log
from contador.adapters.process.job_runner import ThreadRunner
from contador.application.core.batches import performer
from contador.application.core.services import Executor, Services
from contador.application.ledger.write_offs import follow_corrections
from contador.domain.core.names import identifier
from contador.ops.tuning import tune
from contador.projections.contracts.directory import CustomerDirectory
from contador.projections.core.catalogue import all_projections
from contador.projections.core.marks import find_marks
from contador.projections.core.runner import Projector
from contador.projections.metering.snapshots import find_snapshots

# What the second process of a long run has opened. It stays open for as long as that process runs.
_kept_open = ExitStack()


def now() -> datetime:
    return datetime.now(UTC)


@contextmanager
def open_services(
    location: str,
    *,
    create: bool = False,
    clock: Callable[[], datetime] = now,
    long_run: bool = False,
) -> Iterator[Services]:
    """With no workers, a `long_run` is shared with a second process, if there is a core for it."""
    projections = all_projections()  # Imported once, for both processes.
    with (
        _second_process(location, wanted=long_run) as second_process,
        closing(open_database(location, create=create)) as database,
        storage_failures(database.name),
        _cluster(database) as (redis, workers),
        closing(ThreadRunner()) as runner,
    ):
        snapshots, vault = partial(find_snapshots, database), Vault(database)
        announce = redis.announce if redis else None
        log = Log(database.recorder, clock, snapshots, announce, partial(find_marks, database))
        yield Services(
            database=database,
            log=log,
            projector=Projector(database, log, projections),
            vault=vault,
            tokens=Tokens(database, clock),
            users=Users(database, clock),
            jobs=Jobs(database, clock),
            runner=runner,
            webhooks=Webhooks(database),
            bookmarks=Bookmarks(database),
            directory=CustomerDirectory(database, vault),
            clock=clock,
            after_corrections=partial(follow_corrections, database),
            redis=redis,
            workers=workers or second_process,
        )


@contextmanager
def _cluster(database: Database) -> Iterator[tuple[Any, Any]]:
    if not (url := os.environ.get("CONTADOR_REDIS")):
        yield None, None
        return
    with server_extra("CONTADOR_REDIS"):
        from contador.adapters.redis.connection import RedisConnection
        from contador.adapters.redis.executor import CeleryExecutor
        from contador.adapters.redis.queue import TaskQueue
    with closing(RedisConnection(url, database.identity())) as connection:
        yield connection, CeleryExecutor(TaskQueue(connection))


@contextmanager
def _second_process(location: str, *, wanted: bool) -> Iterator[Executor | None]:
    """It comes before the database is opened, since a fork must not share a connection."""
    if not wanted or _cores() < 2 or os.environ.get("CONTADOR_REDIS"):
        yield None
        return
    from contador.adapters.process.executor import ProcessExecutor  # Few commands need a pool.

    with closing(ProcessExecutor(partial(_perform_at, location))) as executor:
        executor.fork()
        yield executor


def _perform_at(location: str, task: bytes, piece: bytes) -> bytes:
    """Runs in the second process."""
    return _performer_at(location, task)(piece)


@cache
def _performer_at(location: str, task: bytes) -> Callable[[bytes], bytes]:
    tune()
    return performer(_kept_open.enter_context(open_services(location)), task)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def local_actor() -> str:
    """Who is at the command line: CONTADOR_ACTOR, or else the login name."""
    try:
        name = os.environ.get("CONTADOR_ACTOR") or getpass.getuser()
    except (KeyError, OSError):
        name = "unknown"
    return f"cli:{identifier(name, field='actor')}"
