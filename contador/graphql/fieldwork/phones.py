"""All that a crew's phone needs: it pulls its work, and pushes its results."""

from typing import Annotated

import strawberry

from contador.adapters.wording import reader
from contador.application.fieldwork.pull import PAGE, changes_since
from contador.application.fieldwork.push import (
    MOST_PHOTOS,
    MOST_RESULTS,
    PushedResult,
    PushStatus,
    push_results,
)
from contador.application.fieldwork.results import worded_cause
from contador.application.fieldwork.routes import crew_of
from contador.domain.core.permissions import Permission
from contador.domain.fieldwork.events import Obstacle, Report
from contador.domain.grid.losses.events import InspectionOutcome
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, Payload, mutation, perform
from contador.graphql.core.scalars import Position
from contador.graphql.core.threads import blocking
from contador.graphql.fieldwork.results import Outcome, WorkResult, results_by_id
from contador.graphql.fieldwork.routes import WorkOrder, work_orders

strawberry.enum(
    PushStatus,
    name="PushStatus",
    description="The server has kept a result unless it is REFUSED, as when a photo is too large.",
)


@strawberry.type(description=f"What has changed for a crew, about {PAGE} changes at a time.")
class WorkChanges:
    orders: list[WorkOrder] = doc("New or changed, done or cancelled. Each replaces the phone's.")
    reassigned: list[strawberry.ID] = doc("Orders that are now another crew's.")
    results: list[WorkResult] = doc("The crew's results that have arrived or been decided.")
    cursor: Position = doc("Keep it with these changes, and give it to the next pull.")
    has_more: bool = doc("Whether to pull again at once.")


@strawberry.input(description="A register's value. It is text, so a slip fails no other result.")
class TypedValueInput:
    register: str = doc("Its name, as in kwh or kwh.P1.")
    value: str = doc("As the meter shows it, such as 01234.5.")


@strawberry.input(description="A visit. Send it unchanged until it has an answer.")
class WorkResultInput:
    id: strawberry.ID = doc("Made by the phone, and never used for another: a UUID will do.")
    order: strawberry.ID = doc("The work order.")
    captured_at: str = doc("By the phone's clock, with its offset, as in 2026-03-02T09:30:00Z.")
    latitude: float | None = doc("Of the phone, in degrees.", default=None)
    longitude: float | None = doc("Of the phone, in degrees.", default=None)
    notes: str | None = doc("Up to 1,000 characters, with no personal details.", default=None)
    photos: list[str] | None = doc(
        f"Up to {MOST_PHOTOS}, each a JPEG, PNG or WebP of at most 1 MiB, in Base64.", default=None
    )
    obstacle: Obstacle | None = doc("Why the task was not done, if it was not.", default=None)
    values: list[TypedValueInput] | None = doc("What the order's meter shows.", default=None)
    outcome: Outcome | None = doc("For INSPECT: what was found.", default=None)
    transformer: str | None = doc("For VERIFY_LINK: the one that it hangs from.", default=None)
    new_meter: str | None = doc("For EXCHANGE: the meter put in.", default=None)
    new_values: list[TypedValueInput] | None = doc("What that one shows.", default=None)
    new_multiplier: str | None = doc("Its multiplier, if not 1.", default=None)
    new_digits: int | None = doc("Its digits before the point.", default=None)

    def item(self) -> PushedResult:
        fields = {name: getattr(self, name) for name in Report.__struct_fields__}
        for name in ("values", "new_values"):
            fields[name] = [(typed.register, typed.value) for typed in fields[name] or ()]
        fields["outcome"] = self.outcome and InspectionOutcome(self.outcome)
        photos = fields.pop("photos")
        return PushedResult(Report(**fields), photos or ())


@strawberry.input(description="A batch of results. It is always safe to send one again.")
class PushWorkResultsInput:
    results: list[WorkResultInput] = doc(f"Up to {MOST_RESULTS}, in any order.")
    phone_time: str | None = doc(
        "The phone's clock as it sends, written like `capturedAt`, to correct that by.",
        default=None,
    )


@strawberry.type(description="What became of one result of a batch.")
class PushAnswer:
    id: strawberry.ID = doc("The id that the phone gave it.")
    status: PushStatus = doc("The answer.")
    message: str | None = doc("Why it is in conflict, held or refused, or else a warning.")
    result: WorkResult | None = doc("As it is kept, if this crew was the first to send it.")


@strawberry.type(description="The answers to a batch.")
class PushWorkResultsPayload(Payload):
    answers: list[PushAnswer] = doc(
        "One for each result, as they were given.", default_factory=list
    )


@strawberry.type
class Queries:
    @guarded(Permission.DO_FIELD_WORK, "What has changed in the caller's own work.")
    async def pull_work(
        self,
        info: Info,
        cursor: Annotated[
            Position | None,
            strawberry.argument(description="From the last pull. With none, all that is open."),
        ] = None,
    ) -> WorkChanges:
        view = await info.context.view(None)
        changes = await blocking(changes_since, view, crew_of(info.context.principal), cursor)
        orders = await blocking(work_orders, view, changes.orders)
        results = [WorkResult.of(result) for result in changes.results]
        return mirror(WorkChanges, changes, orders=orders, results=results)


@strawberry.type
class Mutations:
    @mutation(Permission.DO_FIELD_WORK, "Send results. Each has its own answer.")
    async def push_work_results(
        self, info: Info, input: PushWorkResultsInput
    ) -> PushWorkResultsPayload:
        crew, items = crew_of(info.context.principal), [given.item() for given in input.results]
        outcomes, view = await perform(
            info, CommandInput(), push_results, crew, items, input.phone_time
        )
        ids = [outcome.result for outcome in outcomes if outcome.result]
        kept = await blocking(results_by_id, view, ids)
        own = {name: WorkResult.of(result) for name, result in kept.items() if result.crew == crew}
        answers = [
            mirror(
                PushAnswer,
                outcome,
                message=worded_cause(outcome.message, reader()),
                result=own.get(outcome.result or ""),
            )
            for outcome in outcomes
        ]
        return PushWorkResultsPayload(position=view.position, answers=answers)
