"""Jobs. A mutation starts one with `return await start_job(info, input, "bill_run", work)`."""

from collections.abc import Callable
from datetime import datetime
from enum import Enum
from functools import partial
from typing import Annotated

import strawberry

from contador.adapters.database import jobs as stored
from contador.adapters.wording import reader
from contador.application.core import jobs
from contador.application.core.commands import CommandResult
from contador.application.core.jobs import Progress
from contador.application.core.services import Services
from contador.domain.core.events import CommandMeta
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import (
    CommandInput,
    ErrorCode,
    Locate,
    Payload,
    UserError,
    perform,
)
from contador.graphql.core.scalars import JSON, Position
from contador.graphql.core.threads import blocking

Kind = Annotated[str | None, strawberry.argument(description="Only those of this kind.")]


@strawberry.enum(description="How far a job has come.")
class JobState(Enum):
    QUEUED = strawberry.enum_value("queued", description="Waiting for its turn.")
    RUNNING = strawberry.enum_value("running", description="At work.")
    SUCCEEDED = strawberry.enum_value("succeeded", description="All of it was done.")
    FAILED = strawberry.enum_value("failed", description="Some or all was not done: see errors.")
    INTERRUPTED = strawberry.enum_value(
        "interrupted", description="Its process ended. What it had committed stays; ask again."
    )


@strawberry.type(description="How much of a job is done, in a unit of its own, such as accounts.")
class JobProgress:
    done: int = doc("How much is done.")
    total: int | None = doc("How much there is, if that is known.")


@strawberry.type(description="Long work that goes on after the request that started it.")
class Job:
    id: strawberry.ID = doc("The job's id.")
    kind: str = doc("What it does, such as bill_run.")
    actor: str = doc("Who started it.")
    state: JobState = doc("How far it has come.")
    progress: JobProgress = doc("How much of it is done.")
    result: JSON | None = doc("What it did, as the mutation that starts it describes.")
    errors: list[UserError] = doc("Why it failed: the first 1,000 causes.")
    position: Position | None = doc("The position of the log afterwards, if it wrote to the log.")
    created_at: datetime = doc("When it was asked for.")
    updated_at: datetime = doc("When it last reported, or when it ended.")

    @classmethod
    def of(cls, job: stored.Job) -> "Job":
        errors = [mirror(UserError, error, code=ErrorCode(error.code)) for error in job.errors]
        state = JobState[job.state.name]
        return mirror(
            cls,
            job,
            state=state,
            progress=mirror(JobProgress, job),
            errors=errors,
            result=reader().throughout(job.result),
        )


@strawberry.type(description="A job that has just been started.")
class JobPayload(Payload):
    job: Job | None = doc("The job, unless there are errors.", default=None)


async def start_job(
    info: Info,
    command: CommandInput,
    kind: str,
    work: Callable[[Services, CommandMeta, Progress], object],
    locate: Locate | None = None,
) -> JobPayload:
    """What `work` returns is the job's result, and a refusal that it raises is the job's error."""

    def start(services: Services, meta: CommandMeta) -> CommandResult[stored.Job | None]:
        job_id = jobs.start_job(
            services, kind, meta.actor, partial(work, services, meta), locate or command.locate
        )
        return CommandResult(services.jobs.find(job_id), services.log.position)

    job, view = await perform(info, command, start)
    return JobPayload(position=view.position, job=Job.of(job) if job else None)


async def job_of(info: Info, job_id: str) -> Job | None:
    context = info.context
    job = await blocking(jobs.find_job, context.services, context.principal, job_id)
    return Job.of(job) if job else None


@strawberry.type
class Queries:
    @guarded(None, "A job by its id, if you started it or may read the log.")
    async def job(self, info: Info, id: strawberry.ID) -> Job | None:
        return await job_of(info, id)

    @guarded(None, "The jobs that you may see, oldest first.")
    async def jobs(
        self,
        info: Info,
        kind: Kind = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
    ) -> Connection[Job]:
        paging, context = Paging.of(int, first, after, last, before), info.context
        page = await blocking(
            jobs.list_jobs, context.services, context.principal, paging.window, kind
        )
        return paging.connection([(job.number, Job.of(job)) for job in page])
