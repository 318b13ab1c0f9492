"""Long work, done apart from the request that asks for it."""

import logging
from collections.abc import Callable, Sequence
from threading import Event, Thread
from time import monotonic
from typing import Any

import msgspec
from sqlalchemy.exc import DBAPIError

from contador.adapters.database.jobs import Job, JobError, JobState, jobs
from contador.application.core.commands import CommandResult
from contador.application.core.services import Services
from contador.domain.core.errors import ContadorError, StorageFailure
from contador.domain.core.messages import Text, message
from contador.domain.core.permissions import Permission, Principal
from contador.projections.core.base import Window

logger = logging.getLogger("contador.jobs")
_REPORT_SECONDS, _HEARTBEAT_SECONDS = 0.25, 10
_MOST_ERRORS = 1000


class _JobInterrupted(BaseException):
    """Not an Exception, so that work which carries on after a bad item does not swallow it."""


class Progress:
    """How far a job has come. Call it with each amount done, and set `total` once it is known."""

    def __init__(self, stopping: Event) -> None:
        self.state, self.done = JobState.QUEUED, 0
        self.total: int | None = None
        self.errors: list[JobError] = []
        self._stopping = stopping

    def __call__(self, amount: int = 1) -> None:
        self.done += amount
        if self._stopping.is_set():
            raise _JobInterrupted

    def fail(self, code: str, cause: Text, path: Sequence[object] = ()) -> None:
        """Note a part that could not be done. The work goes on, and the job ends as failed."""
        if len(self.errors) < _MOST_ERRORS:
            self.errors.append(JobError(code, cause, [str(step) for step in path]))


# It returns what JSON can hold, a Struct or a dataclass, bare or in a `CommandResult`.
Work = Callable[[Progress], object]
# Where in the request's input the cause of a refusal lies.
Locate = Callable[[ContadorError], Sequence[object]]


def start_job(services: Services, kind: str, actor: str, work: Work, locate: Locate) -> str:
    job_id = services.jobs.create(kind, actor)
    services.runner.submit(claim_job(services, job_id, work, locate))
    return job_id


def claim_job(services: Services, job_id: str, work: Work, locate: Locate) -> Callable[[], None]:
    """Answer for a job from this process. Calling the result does the work and records its end."""
    progress, over = Progress(services.runner.stopping), Event()
    reporter = Thread(target=_report, args=(services, job_id, progress, over), daemon=True)
    reporter.start()

    def run() -> None:
        try:
            outcome = _attempt(job_id, work, locate, progress)
        finally:
            over.set()
            reporter.join()
        services.jobs.update(
            job_id, **_counts(progress), errors=msgspec.to_builtins(progress.errors), **outcome
        )

    return run


def _attempt(job_id: str, work: Work, locate: Locate, progress: Progress) -> dict[str, Any]:
    outcome: dict[str, Any] = {}
    ending = None
    try:
        progress(0)
        progress.state = JobState.RUNNING
        result = work(progress)
        if isinstance(result, CommandResult):
            result, outcome["position"] = result.result, result.position
        outcome["result"] = msgspec.json.decode(msgspec.json.encode(result))
        progress.done = progress.total = max(progress.done, progress.total or 0)
    except _JobInterrupted:
        ending = JobState.INTERRUPTED
    except Exception as error:
        if isinstance(error, ContadorError) and not isinstance(error, StorageFailure):
            progress.fail(error.code, error.message, locate(error))
        else:
            logger.exception("Job %s failed", job_id)
            progress.fail("INTERNAL", message("server.internal"))
    ending = ending or (JobState.FAILED if progress.errors else JobState.SUCCEEDED)
    return outcome | {"state": ending}


def _counts(progress: Progress) -> dict[str, Any]:
    return {"done": progress.done, "total": progress.total}


def _report(services: Services, job_id: str, progress: Progress, over: Event) -> None:
    """In a thread of its own, because the work may hold the write lock while it makes progress."""
    written, written_at = None, monotonic()
    while not over.wait(_REPORT_SECONDS):
        report = _counts(progress) | {"state": progress.state}
        if report != written or monotonic() - written_at > _HEARTBEAT_SECONDS:
            try:
                services.jobs.update(job_id, **report)
                written, written_at = report, monotonic()
            except DBAPIError:
                logger.warning("The progress of job %s could not be stored", job_id)


def find_job(services: Services, principal: Principal, job_id: str) -> Job | None:
    """A job is seen by whoever started it, and by those who may read the whole log."""
    job = services.jobs.find(job_id)
    seen = job and (job.actor == principal.actor or principal.may(Permission.READ_LOG))
    return job if seen else None


def list_jobs(
    services: Services, principal: Principal, window: Window, kind: str | None
) -> list[Job]:
    where = [] if principal.may(Permission.READ_LOG) else [jobs.c.actor == principal.actor]
    if kind:
        where.append(jobs.c.kind == kind)
    return services.jobs.select(window.rows, *where)
