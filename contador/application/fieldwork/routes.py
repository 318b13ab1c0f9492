"""The office's side: puts work orders in a crew's day, moves them, and cancels them."""

from collections.abc import Iterable, Sequence
from datetime import date

from msgspec import Struct

from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.access.users import user_name
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.grid.losses.inspections import add_order
from contador.application.metering.registers import known_meter
from contador.domain.core.errors import Conflict, Invalid, NotFound, ReasonRequired, blaming
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import free_text, identifier
from contador.domain.core.permissions import Permission, Principal
from contador.domain.fieldwork.events import (
    ORDERS,
    OrderAssigned,
    OrderCancelled,
    OrderIssued,
    RoutePlanned,
    Task,
    route_stream,
)
from contador.domain.fieldwork.orders import OrderState, WorkOrder, meter_of, order_id, orders_of
from contador.domain.grid.losses.events import INSPECTIONS, inspections_of
from contador.domain.metering.meters import MeterInstalled

MOST_STOPS = 2000
_USER = "user:"


class Stop(Struct, frozen=True):
    meter: str
    task: Task = Task.READ
    instructions: str | None = None


def crew_named(name: str) -> str:
    """A user's name, or else an actor as events record it: user:NAME, oidc:SUBJECT or token:ID."""
    name = identifier(name, field="crew")
    if name.startswith(("oidc:", "token:")):
        return name
    return _USER + user_name(name.removeprefix(_USER))


def crew_of(principal: Principal) -> str:
    actor = principal.actor
    # A token's actor goes on with its label.
    return actor.partition(" ")[0] if actor.startswith("token:") else actor


def plan_route(
    services: Services, meta: CommandMeta, crew: str, day: date, stops: Sequence[Stop]
) -> CommandResult[list[str]]:
    """Add stops to a crew's day. The result is the id of each stop's order."""
    crew = crew_named(crew)

    def decide(uow: UnitOfWork) -> list[str]:
        if crew.startswith(_USER):
            _check_user(services, crew.removeprefix(_USER))
        return add_stops(uow, crew, day, stops)

    return execute(
        services, meta, decide, returns=list[str], content=lambda: ("route", crew, day, stops)
    )


def add_stops(uow: UnitOfWork, crew: str, day: date, stops: Sequence[Stop]) -> list[str]:
    """A meter has one open order for a task: to plan that again is to move it to this route."""
    stops = _checked(stops)
    meters = linked_meters(uow, (stop.meter for stop in stops))
    histories = uow.streams(ORDERS + stop.meter for stop in stops)
    known = {stop.meter: orders_of(histories[ORDERS + stop.meter]) for stop in stops}
    counts = {meter: len(orders) for meter, orders in known.items()}
    last_stop = len(load_routes(uow, [(crew, day)])[crew, day])
    ids: list[str] = []
    added: list[str] = []
    for row, stop in enumerate(stops):
        meter, orders = stop.meter, known[stop.meter].values()
        order = next((old for old in orders if old.is_open and old.task is stop.task), None)
        with blaming(row=row):
            moved = known_meter(meters, meter).last_move
            if moved and not isinstance(moved, MeterInstalled):
                raise Conflict("fieldwork.meter_removed", meter=meter, field="meter")
            if order is None:
                counts[meter] += 1
                ids.append(order_id(meter, counts[meter]))
                inspection = _inspection(uow, stop) if stop.task is Task.INSPECT else None
                uow.add(OrderIssued(ids[-1], meter, stop.task, inspection))
            else:
                ids.append(order.id)
                _check_move(order, crew, day, uow.meta.reason)
        was = order.assigned if order else None
        instructions = stop.instructions or (was.instructions if was else None)
        if was is None or (was.crew, was.day) != (crew, day):
            added.append(ids[-1])
            number = last_stop + len(added)
        else:
            number = was.stop
        if (assigned := OrderAssigned(ids[-1], meter, crew, day, number, instructions)) != was:
            uow.add(assigned)
    if added:
        uow.add(RoutePlanned(crew, day, added))
    return ids


def cancel_order(services: Services, meta: CommandMeta, order: str) -> CommandResult[str]:
    order = free_text(order, field="order") or ""

    def decide(uow: UnitOfWork) -> str:
        if (stored := load_orders(uow, [order]).get(order)) is None:
            raise NotFound("fieldwork.no_order", order=order, field="order")
        if not meta.reason:
            raise ReasonRequired("fieldwork.cancelling_needs_reason", field="reason")
        if stored.state is OrderState.DONE:
            raise Conflict("fieldwork.order_done", order=order, field="order")
        if stored.is_open:
            uow.add(OrderCancelled(order, stored.meter))
        return order

    return execute(services, meta, decide, returns=str, content=lambda: ("cancel order", order))


def load_orders(log: LogView, ids: Iterable[str]) -> dict[str, WorkOrder]:
    """The work orders with these ids, of those that exist."""
    wanted = set(ids)
    histories = log.streams(ORDERS + meter_of(order) for order in wanted)
    orders = (order for history in histories.values() for order in orders_of(history).values())
    return {order.id: order for order in orders if order.id in wanted}


def load_routes(
    log: LogView, routes: Sequence[tuple[str, date]]
) -> dict[tuple[str, date], list[str]]:
    """The id of the order at each stop ever planned for a crew's day."""
    histories = log.streams(route_stream(*route) for route in routes)
    return {
        route: [
            order
            for recorded in histories[route_stream(*route)]
            if isinstance(recorded.event, RoutePlanned)
            for order in recorded.event.orders
        ]
        for route in routes
    }


def orders_in(
    log: LogView, routes: Sequence[tuple[str, date]]
) -> dict[tuple[str, date], list[WorkOrder]]:
    """In order of stop, without those that were moved to another route."""
    planned = load_routes(log, routes)
    orders = load_orders(log, (order for ids in planned.values() for order in ids))
    by_route: dict[tuple[str, date], list[WorkOrder]] = {route: [] for route in routes}
    for order in sorted(orders.values(), key=lambda order: order.assigned.stop):
        by_route.get((order.assigned.crew, order.assigned.day), []).append(order)
    return by_route


def _checked(stops: Sequence[Stop]) -> list[Stop]:
    if not 0 < len(stops) <= MOST_STOPS:
        raise Invalid("fieldwork.bad_stop_count", most=MOST_STOPS, field="stops")
    checked: dict[tuple[str, Task], Stop] = {}
    for row, stop in enumerate(stops):
        with blaming(row=row):
            meter = identifier(stop.meter, field="meter")
            if (meter, stop.task) in checked:
                raise Invalid("fieldwork.stop_twice", meter=meter, task=stop.task, field="meter")
            instructions = free_text(stop.instructions, field="instructions")
        checked[meter, stop.task] = Stop(meter, stop.task, instructions)
    return list(checked.values())


def _check_user(services: Services, name: str) -> None:
    if (user := services.users.find(name)) is None:
        raise NotFound("fieldwork.no_crew", name=name, field="crew")
    if not Principal(name, user.role).may(Permission.DO_FIELD_WORK):
        raise Invalid("fieldwork.not_a_crew", name=name, role=user.role, field="crew")


def _check_move(order: WorkOrder, crew: str, day: date, reason: str | None) -> None:
    was = order.assigned
    if (was.crew, was.day) != (crew, day) and not reason:
        raise ReasonRequired(
            "fieldwork.move_needs_reason",
            order=order.id,
            crew=was.crew,
            day=was.day,
            field="meter",
        )


def _inspection(uow: UnitOfWork, stop: Stop) -> str:
    """The meter's open inspection, or else a new one."""
    earlier = inspections_of(uow.stream(INSPECTIONS + stop.meter))
    if earlier and earlier[-1].outcome is None:
        return earlier[-1].id
    return add_order(uow, stop.meter, uow.meta.reason or stop.instructions)
