"""`contador inspection`."""

from datetime import date

import click

from contador.adapters.log.store import AsOf
from contador.application.core.commands import command_meta
from contador.application.grid.losses.inspections import (
    close_inspection,
    list_inspections,
    order_inspection,
)
from contador.domain.grid.losses.events import InspectionOutcome
from contador.ops.cli.options import DAY, as_of_option, common, key_option
from contador.ops.cli.output import print_json, print_table, say
from contador.ops.wiring import local_actor, open_services


@click.group()
def inspection() -> None:
    """Order inspections of suspect meters, and close them.

    \b
    Example:
      contador inspection list --open
    """


@inspection.command()
@click.argument("meter")
@click.option("--reason", metavar="TEXT", required=True, help="Why the meter is suspect.")
@key_option
@common
def order(meter: str, reason: str, key: str | None, db: str, as_json: bool) -> None:
    """Order a meter's inspection.

    \b
    Example:
      contador inspection order A08 --reason "Low from May to August"
    """
    with open_services(db) as services:
        done = order_inspection(
            services, command_meta(local_actor(), key=key, reason=reason), meter
        )
    if as_json:
        print_json({"inspection": done.result, "position": done.position})
    else:
        say(f"Inspection {done.result} is ordered.")


@inspection.command()
@click.argument("inspection_id", metavar="ID")
@click.option(
    "--outcome", type=click.Choice([each.value for each in InspectionOutcome]), required=True
)
@click.option("--day", type=DAY, help="The day of the visit.  [default: today]")
@click.option("--notes", metavar="TEXT", help="What was seen. Keep personal details out of it.")
@key_option
@common
def close(
    inspection_id: str,
    outcome: str,
    day: date | None,
    notes: str | None,
    key: str | None,
    db: str,
    as_json: bool,
) -> None:
    """Record an inspection's outcome.

    \b
    Example:
      contador inspection close A08/1 --outcome faulty_meter
    """
    meta = command_meta(local_actor(), key=key)
    with open_services(db) as services:
        done = close_inspection(
            services, meta, inspection_id, InspectionOutcome(outcome), day=day, notes=notes
        )
    if as_json:
        print_json({"inspection": done.result, "position": done.position})
    else:
        say(f"Inspection {done.result} is closed.")


@inspection.command("list")
@click.option("--open", "only_open", is_flag=True, help="Only those with no outcome yet.")
@as_of_option
@common
def list_(only_open: bool, as_of: AsOf, db: str, as_json: bool) -> None:
    """List inspections.

    \b
    Example:
      contador inspection list
    """
    with open_services(db) as services:
        found = list_inspections(services.log.view(as_of), only_open=only_open)
    if as_json:
        print_json(found)
    elif found:
        print_table(
            ["Inspection", "Ordered", "Grounds~", "Outcome", "On", "Notes~"],
            (
                (e.id, e.ordered_at.date(), e.grounds, e.outcome or "open", e.day, e.notes)
                for e in found
            ),
        )
    else:
        say(f"There are no {'open ' * only_open}inspections.")
