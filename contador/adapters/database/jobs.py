"""The state of long work. It is not in the log: what the work does is."""

import secrets
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from enum import StrEnum, auto
from typing import Any, NamedTuple

import msgspec
import sqlalchemy as sa

from contador.adapters.database.base import Database, Rows, every_row, kept
from contador.domain.core.messages import Text

# Longer than a writer may wait for the lock, so that a busy process is not taken for a dead one.
SILENCE_SECONDS = 90

jobs = sa.Table(
    "jobs",
    kept,
    sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("actor", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("done", sa.BigInteger, nullable=False, default=0),
    sa.Column("total", sa.BigInteger),
    sa.Column("result", sa.JSON),
    sa.Column("errors", sa.JSON, nullable=False, default=[]),
    sa.Column("position", sa.BigInteger),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("updated_at", sa.BigInteger, nullable=False),
    # Jobs are counted as they end, so that a webhook can keep its place among them.
    sa.Column("ending", sa.BigInteger, unique=True),
)


class JobState(StrEnum):
    QUEUED = auto()
    RUNNING = auto()
    SUCCEEDED = auto()
    FAILED = auto()
    INTERRUPTED = auto()

    @property
    def over(self) -> bool:
        return self not in (JobState.QUEUED, JobState.RUNNING)


class JobError(NamedTuple):
    code: str
    message: Text
    path: Sequence[str] = ()


class Job(NamedTuple):
    number: int
    id: str
    kind: str
    actor: str
    state: JobState
    done: int
    total: int | None
    result: Any
    errors: list[JobError]
    position: int | None
    created_at: datetime
    updated_at: datetime
    ending: int | None


class Jobs:
    def __init__(self, database: Database, clock: Callable[[], datetime]) -> None:
        self._database, self._clock = database, clock

    def create(self, kind: str, actor: str) -> str:
        job_id, now = secrets.token_hex(8), self._now()
        row = {"id": job_id, "kind": kind, "actor": actor, "state": JobState.QUEUED}
        with self._database.writing() as connection:
            # Not from a sequence, which a restore would leave behind.
            number = (connection.scalar(sa.select(sa.func.max(jobs.c.number))) or 0) + 1
            connection.execute(
                jobs.insert().values(**row, number=number, created_at=now, updated_at=now)
            )
        return job_id

    def update(self, job_id: str, **values: Any) -> None:
        """It also shows that the job's process is alive. A job that is over stays as it ended."""
        update = jobs.update().where(jobs.c.id == job_id, jobs.c.ending.is_(None))
        with self._database.writing() as connection:
            if values.get("state", JobState.RUNNING).over:
                values["ending"] = last_ending(connection) + 1
            connection.execute(update.values(**values, updated_at=self._now()))

    def find(self, job_id: str) -> Job | None:
        matches = self.select(every_row, jobs.c.id == job_id)
        return matches[0] if matches else None

    def select(self, rows: Rows, *where: sa.ColumnElement[bool]) -> list[Job]:
        return [self._job(row) for row in self._database.select(jobs, rows, *where)]

    def ended_after(self, ending: int, *, limit: int) -> list[Job]:
        """In the order in which they ended. Those that have fallen silent end now."""
        for job in self.select(every_row, jobs.c.ending.is_(None)):
            if job.state.over:
                self.update(job.id, state=job.state)
        return self.select(
            lambda connection, query, key: connection.execute(
                query.order_by(jobs.c.ending).limit(limit)
            ).all(),
            jobs.c.ending > ending,
        )

    def _job(self, row: Any) -> Job:
        state = JobState(row.state)
        silent = not state.over and self._now() - row.updated_at > SILENCE_SECONDS
        return Job(*row)._replace(
            state=JobState.INTERRUPTED if silent else state,
            errors=msgspec.convert(row.errors, list[JobError]),
            created_at=datetime.fromtimestamp(row.created_at, UTC),
            updated_at=datetime.fromtimestamp(row.updated_at, UTC),
        )

    def _now(self) -> int:
        return int(self._clock().timestamp())


def last_ending(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.max(jobs.c.ending))) or 0
