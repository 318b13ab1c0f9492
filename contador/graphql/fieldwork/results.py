"""What crews have reported, its photos, and the office's decisions."""

from base64 import b64encode
from collections.abc import Sequence
from datetime import datetime
from enum import StrEnum, auto
from typing import Annotated

import strawberry

from contador.adapters.database.photos import content_of
from contador.adapters.wording import reader, word
from contador.application.core.services import ReadView
from contador.application.fieldwork.results import (
    accept_result,
    load_results,
    reject_result,
    worded_cause,
)
from contador.application.fieldwork.routes import crew_named, crew_of
from contador.domain.core.messages import Text
from contador.domain.core.names import free_text
from contador.domain.core.periods import instant
from contador.domain.core.permissions import Permission
from contador.domain.fieldwork.events import Obstacle, ResultState, TypedValues
from contador.domain.fieldwork.orders import CrewResult
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, Payload, mutation, perform
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.core.threads import blocking
from contador.graphql.fieldwork.routes import Crew
from contador.graphql.metering.registers import RegisterValueInput, by_register
from contador.projections.fieldwork import list_results

strawberry.enum(Obstacle, name="WorkObstacle", description="Why a task could not be done.")
strawberry.enum(
    ResultState, name="WorkResultState", description="CONFLICT and HELD wait for the office."
)


@strawberry.enum(description="What a crew's inspection found. InspectionOutcome has the same.")
class Outcome(StrEnum):
    THEFT = auto()
    FAULTY_METER = auto()
    WRONG_LINK = auto()
    NOTHING_FOUND = auto()
    NO_ACCESS = auto()
    CANCELLED = auto()


@strawberry.type(description="A register's value as it was typed.")
class TypedValue:
    register: str = doc("Its name.")
    value: str = doc("It may not be a number, if the result was held.")


@strawberry.type(description="A photo of a visit. `workPhoto` gives its bytes.")
class WorkPhoto:
    sha256: str = doc("The hash of its bytes, in hexadecimal, as the log holds it.")
    media_type: str = doc("image/jpeg, image/png or image/webp, as told from its bytes.")
    size_bytes: int = doc("Its size.")


@strawberry.type(description="A crew's report of a visit, and what became of it.")
class WorkResult:
    id: strawberry.ID = doc("The phone's, with a suffix if a different result had taken it.")
    order: strawberry.ID = doc("The work order that it names.")
    crew: str = doc("Who sent it.")
    state: ResultState = doc("Only one that is ACCEPTED has taken effect.")
    cause: str | None = doc("Why it had to wait for the office, or a warning about its readings.")
    reason: str | None = doc("Why the office accepted or rejected it.")
    captured_at: str = doc("The time of the visit, as the phone gave it.")
    skew_seconds: float = doc("How far ahead the phone's clock was taken to be.")
    at: datetime | None = doc("The time of the visit, corrected. Null if it cannot be believed.")
    received_at: datetime = doc("When it arrived.")
    latitude: float | None = doc("Of the phone, in degrees.")
    longitude: float | None = doc("Of the phone, in degrees.")
    notes: str | None = doc("The crew's.")
    photos: list[WorkPhoto] = doc("Its photos.")
    obstacle: Obstacle | None = doc("Why the task was not done.")
    values: list[TypedValue] = doc("What the order's meter showed.")
    corrected_values: list[TypedValue] = doc("What the office recorded instead, if anything.")
    outcome: Outcome | None = doc("What an inspection found.")
    transformer: str | None = doc("The one that the meter was found to hang from.")
    new_meter: str | None = doc("The meter that was put in.")
    new_values: list[TypedValue] = doc("What that one showed.")
    new_multiplier: str | None = doc("Its multiplier.")
    new_digits: int | None = doc("Its digits before the point.")

    @classmethod
    def of(cls, result: CrewResult) -> "WorkResult":
        def typed(values: TypedValues | None) -> list[TypedValue]:
            return [TypedValue(register=name, value=value) for name, value in values or ()]

        report = result.report
        own = ("id", "crew", "state", "reason", "skew_seconds", "received_at")
        return mirror(
            cls,
            report,
            **{name: getattr(result, name) for name in own},
            cause=worded_cause(result.cause, reader()),
            at=None if result.at is None else instant(result.at),
            photos=[mirror(WorkPhoto, photo) for photo in report.photos],
            values=typed(report.values),
            corrected_values=typed(result.decision.values if result.decision else None),
            new_values=typed(report.new_values),
        )


def results_by_id(view: ReadView, ids: Sequence[str]) -> dict[str, CrewResult]:
    return load_results(view.log, ids)


@strawberry.input(description="A result that waits, to take effect. It needs a reason.")
class AcceptWorkResultInput(CommandInput):
    result: strawberry.ID = doc("The result.")
    at: datetime | None = doc("The true time of the visit, if the phone's is wrong.", default=None)
    values: list[RegisterValueInput] | None = doc("In place of the crew's.", default=None)


@strawberry.input(description="A result that waits, to have no effect. It needs a reason.")
class RejectWorkResultInput(CommandInput):
    result: strawberry.ID = doc("The result.")


@strawberry.type(description="A result as it now stands.")
class WorkResultPayload(Payload):
    result: WorkResult | None = doc("Null if the request was refused.", default=None)
    warnings: list[str] = doc("What was recorded but looks wrong.", default_factory=list)


async def _payload(
    info: Info, view: ReadView, result_id: str, warnings: Sequence[Text] = ()
) -> WorkResultPayload:
    result = await info.context.load(view, results_by_id, result_id)
    assert result
    return WorkResultPayload(
        position=view.position, result=WorkResult.of(result), warnings=list(map(word, warnings))
    )


@strawberry.type
class Queries:
    @guarded(Permission.READ_OPERATIONS, "Crews' results, in the order in which they arrived.")
    async def work_results(
        self,
        info: Info,
        waiting: Annotated[
            bool | None, strawberry.argument(description="Whether they wait for the office.")
        ] = None,
        crew: Crew = None,
        order: Annotated[
            strawberry.ID | None, strawberry.argument(description="Only this work order's.")
        ] = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[WorkResult]:
        view, paging = (
            await info.context.view(as_of),
            Paging.of(int, first, after, last, before),
        )
        crew, name = None if crew is None else crew_named(crew), free_text(order, field="order")
        rows = await blocking(
            view.ask, list_results, paging.window, crew=crew, order=name, waiting=waiting
        )
        results = await blocking(results_by_id, view, [row.id for row in rows])
        return paging.connection([(row.position, WorkResult.of(results[row.id])) for row in rows])

    @guarded(Permission.READ_METERS, "A photo's bytes in Base64. A crew sees only those it sent.")
    async def work_photo(
        self, info: Info, result: strawberry.ID, sha256: str, as_of: AsOfArgument = None
    ) -> str | None:
        view, principal = await info.context.view(as_of), info.context.principal
        stored = await info.context.load(
            view, results_by_id, free_text(result, field="result") or ""
        )
        if stored and (
            stored.crew == crew_of(principal) or principal.may(Permission.READ_OPERATIONS)
        ):
            for photo in stored.report.photos:
                if photo.sha256 == sha256:
                    content = await blocking(content_of, view.services.database, photo)
                    return b64encode(content).decode()
        return None


@strawberry.type
class Mutations:
    @mutation(Permission.OPERATE, "Accept a result. Its reading replaces any that its order had.")
    async def accept_work_result(
        self, info: Info, input: AcceptWorkResultInput
    ) -> WorkResultPayload:
        at = int(input.at.timestamp()) if input.at else None
        values = [(name, format(value, "f")) for name, value in by_register(input.values).items()]
        done, view = await perform(info, input, accept_result, input.result, at=at, values=values)
        return await _payload(info, view, done.id, done.warnings)

    @mutation(Permission.OPERATE, "Reject a result. It is kept, and its order stays as it is.")
    async def reject_work_result(
        self, info: Info, input: RejectWorkResultInput
    ) -> WorkResultPayload:
        result, view = await perform(info, input, reject_result, input.result)
        return await _payload(info, view, result)
