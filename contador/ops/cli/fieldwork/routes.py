"""`contador routes`."""

from collections.abc import Sequence
from datetime import date

import click

from contador.adapters.wording import phrase, reader
from contador.application.core.services import ReadView
from contador.application.fieldwork.results import (
    accept_result,
    load_results,
    reject_result,
    worded_cause,
)
from contador.application.fieldwork.routes import (
    Stop,
    cancel_order,
    crew_named,
    orders_in,
    plan_route,
)
from contador.domain.core.periods import instant, read_instant
from contador.domain.fieldwork.events import Task
from contador.domain.fieldwork.orders import CrewResult, WorkOrder
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import DAY, pairs
from contador.ops.cli.output import headings, print_json, print_table, say, warn
from contador.projections.core.base import Window
from contador.projections.fieldwork import list_results, list_routes

_ALL = Window(2**31)
_crew_option = click.option("--crew", metavar="NAME", help="Only this crew's.")


@click.group()
def routes() -> None:
    """Plan the work of field crews, and review what they report.

    \b
    Example:
      contador routes plan M1 M2 M3 --crew north --day 2026-03-02
      contador routes list --day 2026-03-02
    """


@routes.command()
@click.argument("meters", metavar="METER...", nargs=-1, required=True)
@click.option("--crew", metavar="NAME", required=True, help="A user, oidc:SUBJECT or token:ID.")
@click.option("--day", type=DAY, required=True, help="The route's day.")
@click.option(
    "--task",
    type=click.Choice([task.replace("_", "-") for task in Task]),
    default="read",
    show_default=True,
    help="What to do at each meter.",
)
@click.option("--instructions", metavar="TEXT", help="For the crew.")
@pass_call(reason=True, key=True)
def plan(
    call: Call, meters: tuple[str, ...], crew: str, day: date, task: str, instructions: str | None
) -> None:
    """Add stops to a crew's day. With a reason, open ones move there.

    \b
    Example:
      contador routes plan M7 --task exchange --crew north --day 2026-03-02
    """
    stops = [Stop(meter, Task(task.replace("-", "_")), instructions) for meter in meters]
    with call.open() as services:
        done = plan_route(services, call.meta, crew, day, stops)
        _print_routes(call, services.as_of(done.position), [(crew_named(crew), day)])


@routes.command("list")
@_crew_option
@click.option("--day", type=DAY, help="Only this day's.")
@pass_call(as_of=True)
def list_(call: Call, crew: str | None, day: date | None) -> None:
    """List the work orders of each route.

    \b
    Example:
      contador routes list --crew north --day 2026-03-02
    """
    with call.view() as view:
        rows = view.ask(list_routes, _ALL, crew=crew and crew_named(crew), day=day)
        _print_routes(call, view, [(row.crew, row.day) for row in rows])


@routes.command()
@click.argument("order")
@pass_call(reason=True, key=True)
def cancel(call: Call, order: str) -> None:
    """Cancel a work order.

    \b
    Example:
      contador routes cancel M7/W1 --reason "The debt was paid"
    """
    with call.open() as services:
        order = cancel_order(services, call.meta, order).result
    call.report(
        {"order": order, "state": "cancelled"}, phrase("Order {id} is cancelled.", id=order)
    )


@routes.command()
@_crew_option
@click.option("--all", "every", is_flag=True, help="Also those accepted or rejected.")
@pass_call(as_of=True)
def results(call: Call, crew: str | None, every: bool) -> None:
    """List the results that wait for the office.

    \b
    Example:
      contador routes results --crew north
    """
    with call.view() as view:
        waiting = None if every else True
        ids = view.ask(list_results, _ALL, crew=crew and crew_named(crew), waiting=waiting)
        stored = list(load_results(view.log, (row.id for row in ids)).values())
    if call.as_json:
        print_json([_result_document(result) for result in stored])
    elif stored:
        print_table(
            headings("Result", "Order", "Crew", "State", "Why~", "Notes~"), map(_result_row, stored)
        )
    elif every:
        say(phrase("There are no results."))
    else:
        say(phrase("No result is waiting."))


@routes.command()
@click.argument("result")
@click.option("--at", metavar="INSTANT", help="The true time of the visit, with its offset.")
@click.option(
    "--value",
    "values",
    metavar="REGISTER=VALUE",
    multiple=True,
    callback=pairs,
    help="In place of all the crew's values. Repeatable.",
)
@pass_call(reason=True, key=True)
def accept(call: Call, result: str, at: str | None, values: dict[str, str]) -> None:
    """Make a result that waits take effect.

    \b
    Example:
      contador routes accept 7c9e6679 --value kwh=4310 --reason "As in the photo"
    """
    when = int(read_instant(at).timestamp()) if at else None
    with call.open() as services:
        done = accept_result(services, call.meta, result, at=when, values=list(values.items()))
    accepted, warnings = done.result
    for warning in () if call.as_json else warnings:
        warn(warning)
    text = phrase("Result {id} is accepted.", id=accepted)
    call.report({"result": accepted, "state": "accepted", "warnings": warnings}, text)


@routes.command()
@click.argument("result")
@pass_call(reason=True, key=True)
def reject(call: Call, result: str) -> None:
    """Reject a result that waits. It is kept, with no effect.

    \b
    Example:
      contador routes reject 7c9e6679 --reason "The neighbour's meter"
    """
    with call.open() as services:
        done = reject_result(services, call.meta, result)
    text = phrase("Result {id} is rejected.", id=done.result)
    call.report({"result": done.result, "state": "rejected"}, text)


def _print_routes(call: Call, view: ReadView, keys: Sequence[tuple[str, date]]) -> None:
    planned = orders_in(view.log, keys).values()
    documents = [_order_document(order) for orders in planned for order in orders]
    if call.as_json:
        print_json(documents)
    elif documents:
        print_table(
            headings("Day", "Crew", "Stop>", "Order", "Meter", "Task", "State", "Instructions~"),
            (document.values() for document in documents),
        )
    else:
        say(phrase("There are no work orders."))


def _order_document(order: WorkOrder) -> dict[str, object]:
    assigned = order.assigned
    return {
        "day": assigned.day,
        "crew": assigned.crew,
        "stop": assigned.stop,
        "order": order.id,
        "meter": order.meter,
        "task": order.task,
        "state": order.state,
        "instructions": assigned.instructions,
    }


def _result_document(result: CrewResult) -> dict[str, object]:
    return {
        "id": result.id,
        "crew": result.crew,
        "state": result.state,
        "cause": worded_cause(result.cause, reader()),
        "reason": result.reason,
        "skew_seconds": result.skew_seconds,
        "received_at": result.received_at,
        "report": result.report,
        "at": result.at and instant(result.at),
    }


def _result_row(result: CrewResult) -> tuple[object, ...]:
    why = result.reason or worded_cause(result.cause, reader())
    return result.id, result.report.order, result.crew, result.state, why, result.report.notes
