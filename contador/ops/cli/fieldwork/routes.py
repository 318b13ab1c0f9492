"""`contador routes`."""

from collections.abc import Sequence
from datetime import date, datetime

import click

from contador.application.core.commands import command_meta
from contador.application.core.services import ReadView
from contador.application.fieldwork.results import accept_result, load_results, reject_result
from contador.application.fieldwork.routes import (
    Stop,
    cancel_order,
    crew_named,
    orders_in,
    plan_route,
)
from contador.domain.core.periods import instant, read_instant
from contador.domain.fieldwork.events import Task
from contador.domain.fieldwork.orders import WorkOrder
from contador.ops.cli.options import DAY, as_of_option, common, key_option, pairs, reason_option
from contador.ops.cli.output import plain, print_json, print_table, say
from contador.ops.wiring import local_actor, open_services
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
    type=click.Choice([each.replace("_", "-") for each in Task]),
    default="read",
    show_default=True,
    help="What to do at each meter.",
)
@click.option("--instructions", metavar="TEXT", help="For the crew.")
@reason_option
@key_option
@common
def plan(
    meters: tuple[str, ...],
    crew: str,
    day: date,
    task: str,
    instructions: str | None,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
) -> None:
    """Add stops to a crew's day. With a reason, open ones move there.

    \b
    Example:
      contador routes plan M7 --task exchange --crew north --day 2026-03-02
    """
    stops = [Stop(each, Task(task.replace("-", "_")), instructions) for each in meters]
    with open_services(db) as services:
        done = plan_route(
            services, command_meta(local_actor(), key=key, reason=reason), crew, day, stops
        )
        _print_routes(services.as_of(done.position), [(crew_named(crew), day)], as_json)


@routes.command("list")
@_crew_option
@click.option("--day", type=DAY, help="Only this day's.")
@as_of_option
@common
def list_(
    crew: str | None, day: date | None, as_of: int | datetime | None, db: str, as_json: bool
) -> None:
    """List the work orders of each route.

    \b
    Example:
      contador routes list --crew north --day 2026-03-02
    """
    with open_services(db) as services:
        at = services.as_of(as_of)
        rows = at.ask(list_routes, _ALL, crew=crew and crew_named(crew), day=day)
        _print_routes(at, [(row.crew, row.day) for row in rows], as_json)


@routes.command()
@click.argument("order")
@reason_option
@key_option
@common
def cancel(order: str, reason: str | None, key: str | None, db: str, as_json: bool) -> None:
    """Cancel a work order.

    \b
    Example:
      contador routes cancel M7/W1 --reason "The debt was paid"
    """
    with open_services(db) as services:
        done = cancel_order(services, command_meta(local_actor(), key=key, reason=reason), order)
    _report("order", done.result, "cancelled", as_json)


@routes.command()
@_crew_option
@click.option("--all", "every", is_flag=True, help="Also those accepted or rejected.")
@as_of_option
@common
def results(
    crew: str | None, every: bool, as_of: int | datetime | None, db: str, as_json: bool
) -> None:
    """List the results that wait for the office.

    \b
    Example:
      contador routes results --crew north
    """
    with open_services(db) as services:
        at, waiting = services.as_of(as_of), None if every else True
        ids = at.ask(list_results, _ALL, crew=crew and crew_named(crew), waiting=waiting)
        found = list(load_results(at.log, (row.id for row in ids)).values())
    if as_json:
        shown = ("id", "crew", "state", "cause", "reason", "skew_seconds", "received_at", "report")
        print_json(
            [{n: getattr(e, n) for n in shown} | {"at": e.at and instant(e.at)} for e in found]
        )
    elif found:
        rows = (
            (e.id, e.report.order, e.crew, e.state, e.reason or e.cause, e.report.notes)
            for e in found
        )
        print_table(["Result", "Order", "Crew", "State", "Why~", "Notes~"], rows)
    else:
        say("There are no results." if every else "No result is waiting.")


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
@reason_option
@key_option
@common
def accept(
    result: str,
    at: str | None,
    values: dict[str, str],
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
) -> None:
    """Make a result that waits take effect.

    \b
    Example:
      contador routes accept 7c9e6679 --value kwh=4310 --reason "As in the photo"
    """
    meta = command_meta(local_actor(), key=key, reason=reason)
    when = int(read_instant(at).timestamp()) if at else None
    with open_services(db) as services:
        done = accept_result(services, meta, result, at=when, values=list(values.items()))
    _report("result", done.result, "accepted", as_json)


@routes.command()
@click.argument("result")
@reason_option
@key_option
@common
def reject(result: str, reason: str | None, key: str | None, db: str, as_json: bool) -> None:
    """Reject a result that waits. It is kept, with no effect.

    \b
    Example:
      contador routes reject 7c9e6679 --reason "The neighbour's meter"
    """
    with open_services(db) as services:
        done = reject_result(services, command_meta(local_actor(), key=key, reason=reason), result)
    _report("result", done.result, "rejected", as_json)


def _print_routes(at: ReadView, keys: Sequence[tuple[str, date]], as_json: bool) -> None:
    rows = [_row(each) for orders in orders_in(at.log, keys).values() for each in orders]
    if as_json:
        print_json(rows)
    elif rows:
        headings = ["Day", "Crew", "Stop>", "Order", "Meter", "Task", "State", "Instructions~"]
        print_table(headings, (plain(each).values() for each in rows))
    else:
        say("There are no work orders.")


def _row(order: WorkOrder) -> dict[str, object]:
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


def _report(kind: str, name: str, state: str, as_json: bool) -> None:
    if as_json:
        print_json({kind: name, "state": state})
    else:
        say(f"{kind.capitalize()} {name} is {state}.")
