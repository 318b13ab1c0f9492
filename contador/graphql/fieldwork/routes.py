"""Work orders and routes, as the office plans them."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated

import strawberry

from contador.application.core.services import ReadView
from contador.application.fieldwork import routes
from contador.application.fieldwork.sites import last_switches, sites_of
from contador.domain.core.errors import ContadorError
from contador.domain.core.names import free_text, identifier
from contador.domain.core.periods import instant
from contador.domain.core.permissions import Permission
from contador.domain.fieldwork import orders as stored
from contador.domain.fieldwork.events import Task
from contador.domain.fieldwork.orders import OrderState
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, Payload, in_list, mutation, perform
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.core.threads import blocking
from contador.projections.fieldwork import list_routes

strawberry.enum(Task, name="WorkTask", description="What a crew is to do at a meter.")
strawberry.enum(
    OrderState, name="WorkOrderState", description="One that is MISSED met an obstacle: it is open."
)
_CREW = "A user's name, or else oidc:SUBJECT or token:ID."
Crew = Annotated[str | None, strawberry.argument(description=f"Only this crew's. {_CREW}")]


@strawberry.type(description="A register to read, and what it may plausibly show.")
class ExpectedRegister:
    register: str = doc("Its name, as in kwh or kwh.P1.")
    last: Decimal = doc("Its last real reading, which is also the lowest that is plausible.")
    last_at: datetime = doc("When that was taken.")
    high: Decimal | None = doc(
        "The highest that is plausible, if known. It is below `last` if the register may roll over."
    )
    digits: int | None = doc("Its digits before the point.")


@strawberry.type(description="A task at a meter, with what the visit needs and no more.")
class WorkOrder:
    id: strawberry.ID = doc("The meter's id and a count, as in M1/W2.")
    task: Task = doc("What is to be done.")
    state: OrderState = doc("How far it has come.")
    meter: strawberry.ID = doc("The meter.")
    crew: str = doc("Whose route it is in, as in user:north.")
    day: date = doc("The day of that route.")
    stop: int = doc("Its place in that route, from 1.")
    instructions: str | None = doc("From the office.")
    inspection: strawberry.ID | None = doc("The inspection that it carries out.")
    result: strawberry.ID | None = doc("The result that completed it.")
    address: str | None = doc("The customer's. It is null once the order is done or cancelled.")
    latitude: Decimal | None = doc("Of the meter, in degrees.")
    longitude: Decimal | None = doc("Of the meter, in degrees.")
    transformer: strawberry.ID | None = doc("The one that the meter is thought to hang from.")
    connected: bool = doc("Whether the supply is on.")
    registers: list[ExpectedRegister] = doc("Those that were read last time.")


def work_orders(view: ReadView, orders: Sequence[stored.WorkOrder]) -> list[WorkOrder]:
    sites = sites_of(view, orders)

    def with_site(order: stored.WorkOrder) -> WorkOrder:
        site, assigned = sites[order.id], order.assigned
        registers = [
            ExpectedRegister(
                register=name,
                last=expected.last.value,
                last_at=instant(expected.last.at, site.timezone),
                high=expected.high,
                digits=expected.last.scale.digits,
            )
            for name, expected in site.ranges.items()
        ]
        return mirror(
            WorkOrder,
            order,
            **{name: getattr(assigned, name) for name in ("crew", "day", "stop", "instructions")},
            **{
                name: getattr(site.link, name, None)
                for name in ("latitude", "longitude", "transformer")
            },
            result=order.completion and order.completion.result,
            address=site.address if order.is_open else None,
            connected=site.connected,
            registers=registers,
        )

    return [with_site(order) for order in orders]


def _by_id(view: ReadView, ids: Sequence[str]) -> dict[str, WorkOrder]:
    return {
        order.id: order
        for order in work_orders(view, list(routes.load_orders(view.log, ids).values()))
    }


@strawberry.type(description="A crew's day.")
class Route:
    crew: str = doc("Whose it is, as in user:north.")
    day: date = doc("Its day.")
    orders: list[WorkOrder] = doc("In order of stop, without those moved to another route.")


def _routes(view: ReadView, keys: Sequence[tuple[str, date]]) -> list[Route]:
    planned = routes.orders_in(view.log, keys)
    every = [order for orders in planned.values() for order in orders]
    by_id = {order.id: order for order in work_orders(view, every)}
    return [
        Route(crew=crew, day=day, orders=[by_id[strawberry.ID(order.id)] for order in orders])
        for (crew, day), orders in planned.items()
    ]


@strawberry.type(description="Whether a supply is on, as crews have left it.")
class SupplyState:
    connected: bool = doc("True unless the last visit that switched it was to disconnect it.")
    since: datetime | None = doc("The time of that visit, if there was one.")


@strawberry.input(description="A task at a meter.")
class StopInput:
    meter: strawberry.ID = doc("The meter.")
    task: Task = doc("INSPECT carries out its open inspection, or orders one.", default=Task.READ)
    instructions: str | None = doc("For the crew. Keep personal details out.", default=None)


@strawberry.input(description="Stops to add to a crew's day. All are added, or none.")
class PlanRouteInput(CommandInput):
    crew: str = doc(_CREW)
    day: date = doc("The day.")
    stops: list[StopInput] = doc(
        "In order. One that is open in another route moves, with a reason."
    )

    def locate(self, error: ContadorError) -> Sequence[object]:
        return in_list("stops")(error)


@strawberry.type(description="A route as it now stands.")
class PlanRoutePayload(Payload):
    route: Route | None = doc("Null if it was refused.", default=None)


@strawberry.input(description="An order that is no longer wanted. It needs a reason.")
class CancelWorkOrderInput(CommandInput):
    order: strawberry.ID = doc("The order.")


@strawberry.type(description="An order as it now stands.")
class CancelWorkOrderPayload(Payload):
    order: WorkOrder | None = doc("Null if it was refused.", default=None)


@strawberry.type
class Queries:
    @guarded(Permission.READ_OPERATIONS, "Routes, by day and then by crew.")
    async def routes(
        self,
        info: Info,
        crew: Crew = None,
        day: Annotated[date | None, strawberry.argument(description="Only this day's.")] = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[Route]:
        view, paging = (
            await info.context.view(as_of),
            Paging.of(str, first, after, last, before),
        )
        crew = None if crew is None else routes.crew_named(crew)
        rows = await blocking(view.ask, list_routes, paging.window, crew=crew, day=day)
        page = await blocking(_routes, view, [(row.crew, row.day) for row in rows])
        return paging.connection(
            [(row.route, route) for row, route in zip(rows, page, strict=True)]
        )

    @guarded(Permission.READ_OPERATIONS, "A work order.")
    async def work_order(
        self, info: Info, id: strawberry.ID, as_of: AsOfArgument = None
    ) -> WorkOrder | None:
        view = await info.context.view(as_of)
        return await info.context.load(view, _by_id, free_text(id, field="id") or "")

    @guarded(Permission.READ_METERS, "Whether a meter's supply is on. It outlasts an exchange.")
    async def supply_state(
        self, info: Info, meter: strawberry.ID, as_of: AsOfArgument = None
    ) -> SupplyState | None:
        view, name = await info.context.view(as_of), identifier(meter, field="meter")
        if name not in (switches := await blocking(last_switches, view, [name])):
            return None
        if switch := switches[name]:
            return SupplyState(connected=switch.connected, since=instant(switch.at))
        return SupplyState(connected=True, since=None)


@strawberry.type
class Mutations:
    @mutation(Permission.OPERATE, "Issue work orders to a crew for a day, or move open ones there.")
    async def plan_route(self, info: Info, input: PlanRouteInput) -> PlanRoutePayload:
        stops = [routes.Stop(stop.meter, stop.task, stop.instructions) for stop in input.stops]
        _, view = await perform(info, input, routes.plan_route, input.crew, input.day, stops)
        key = routes.crew_named(input.crew), input.day
        [route] = await blocking(_routes, view, [key])
        return PlanRoutePayload(position=view.position, route=route)

    @mutation(Permission.OPERATE, "Cancel a work order. The crew learns of it at its next pull.")
    async def cancel_work_order(
        self, info: Info, input: CancelWorkOrderInput
    ) -> CancelWorkOrderPayload:
        order_id, view = await perform(info, input, routes.cancel_order, input.order)
        order = await info.context.load(view, _by_id, order_id)
        return CancelWorkOrderPayload(position=view.position, order=order)
