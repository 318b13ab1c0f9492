"""All that a crew's phone needs: it pulls its work, and pushes its results."""

from typing import Annotated

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.application.fieldwork.pull import PAGE, changes_since
from contador.application.fieldwork.push import (
    MOST_PHOTOS,
    MOST_RESULTS,
    Item,
    Status,
    push_results,
)
from contador.application.fieldwork.routes import crew_of
from contador.domain.core.permissions import Permission
from contador.domain.fieldwork.events import Obstacle, Report
from contador.domain.grid.losses.events import InspectionOutcome
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, Payload, old_perform
from contador.graphql.core.scalars import Position
from contador.graphql.fieldwork.results import Outcome, WorkResult, results_by_id
from contador.graphql.fieldwork.routes import WorkOrder, work_orders

strawberry.enum(
    Status,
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

    def item(self) -> Item:
        fields = {name: getattr(self, name) for name in Report.__struct_fields__}
        for name in ("values", "new_values"):
            fields[name] = [(each.register, each.value) for each in fields[name] or ()]
        fields["outcome"] = self.outcome and InspectionOutcome(self.outcome)
        photos = fields.pop("photos")
        return Item(Report(**fields), photos or ())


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
    status: Status = doc("The answer.")
    message: str | None = doc("Why it is in conflict, held or refused.")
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
        at = await info.context.snapshot(None)
        found = await run_in_threadpool(changes_since, at, crew_of(info.context.principal), cursor)
        orders = await run_in_threadpool(work_orders, at, found.orders)
        results = [WorkResult.of(each) for each in found.results]
        return mirror(WorkChanges, found, orders=orders, results=results)


@strawberry.type
class Mutations:
    @guarded(Permission.DO_FIELD_WORK, "Send results. Each has its own answer.")
    async def push_work_results(
        self, info: Info, input: PushWorkResultsInput
    ) -> PushWorkResultsPayload:
        crew, items = crew_of(info.context.principal), [each.item() for each in input.results]
        outcome = await old_perform(
            info,
            CommandInput(),
            lambda services, meta: push_results(
                services, meta.actor, crew, items, input.phone_time
            ),
        )
        if isinstance(outcome, list):
            return PushWorkResultsPayload(errors=outcome)
        answers, at = outcome
        kept = await run_in_threadpool(results_by_id, at, [e.result for e in answers if e.result])
        own = {name: WorkResult.of(each) for name, each in kept.items() if each.crew == crew}
        return PushWorkResultsPayload(
            position=at.position,
            answers=[mirror(PushAnswer, e, result=own.get(e.result or "")) for e in answers],
        )
