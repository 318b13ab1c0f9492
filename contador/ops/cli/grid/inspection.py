"""`contador inspection`."""

from dataclasses import replace
from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.grid.losses.inspections import (
    close_inspection,
    list_inspections,
    order_inspection,
)
from contador.domain.grid.losses.events import InspectionOutcome
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import DAY
from contador.ops.cli.output import headings, print_json, print_table, say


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
@pass_call(key=True)
def order(call: Call, meter: str, reason: str) -> None:
    """Order a meter's inspection.

    \b
    Example:
      contador inspection order A08 --reason "Low from May to August"
    """
    with call.open() as services:
        done = order_inspection(services, replace(call, reason=reason).meta, meter)
    call.report(
        {"inspection": done.result, "position": done.position},
        phrase("Inspection {inspection} is ordered.", inspection=done.result),
    )


@inspection.command()
@click.argument("inspection_id", metavar="ID")
@click.option(
    "--outcome", type=click.Choice([outcome.value for outcome in InspectionOutcome]), required=True
)
@click.option("--day", type=DAY, help="The day of the visit.  [default: today]")
@click.option("--notes", metavar="TEXT", help="What was seen. Keep personal details out of it.")
@pass_call(key=True)
def close(
    call: Call, inspection_id: str, outcome: str, day: date | None, notes: str | None
) -> None:
    """Record an inspection's outcome.

    \b
    Example:
      contador inspection close A08/1 --outcome faulty_meter
    """
    with call.open() as services:
        done = close_inspection(
            services, call.meta, inspection_id, InspectionOutcome(outcome), day=day, notes=notes
        )
    call.report(
        {"inspection": done.result, "position": done.position},
        phrase("Inspection {inspection} is closed.", inspection=done.result),
    )


@inspection.command("list")
@click.option("--open", "only_open", is_flag=True, help="Only those with no outcome yet.")
@pass_call(as_of=True)
def list_(call: Call, only_open: bool) -> None:
    """List inspections.

    \b
    Example:
      contador inspection list
    """
    with call.open() as services:
        inspections = list_inspections(services.log.view(call.as_of), only_open=only_open)
    if call.as_json:
        print_json(inspections)
    elif inspections:
        still_open = phrase("open", context="inspection")
        print_table(
            headings("Inspection", "Ordered", "Grounds~", "Outcome", "On", "Notes~"),
            (
                (
                    visit.id,
                    visit.ordered_at.date(),
                    visit.grounds,
                    visit.outcome or still_open,
                    visit.day,
                    visit.notes,
                )
                for visit in inspections
            ),
        )
    else:
        say(phrase("There are no open inspections." if only_open else "There are no inspections."))
