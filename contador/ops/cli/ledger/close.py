"""`contador close`."""

import sys
from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.ledger.closing import close_books
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.ledger.revenue_view import print_controls
from contador.ops.cli.options import DAY
from contador.ops.cli.output import plain, progress, warn


@click.command()
@click.option("--until", type=DAY, required=True, help="The first day that stays open.")
@click.option(
    "--preview", "--dry-run", is_flag=True, help="Show the totals and warnings, but close nothing."
)
@pass_call(reason=True, key=True)
def close(call: Call, until: date, preview: bool) -> None:
    """Close the books before a day, so that their figures never change.

    Whatever arrives later with an earlier date is booked on the first open day. A closing cannot be
    undone, so preview it first. The exit status is 1 if a control total fails.

    \b
    Examples:
      contador close --until 2026-01-01 --preview
      contador close --until 2026-01-01
    """
    with call.open() as services, progress(phrase("Checking the bills")):
        done = close_books(services, call.meta, until, preview=preview)
    closed = done.result
    if not call.as_json:
        print_controls(closed.report)
    summary = phrase("The books are closed before {day:day}.", day=until)
    if preview:
        summary = phrase("Nothing was written. Without --preview: {summary}", summary=summary)
    call.report(plain(closed), summary, position=done.position)
    for warning in (*closed.warnings, *closed.report.failures):
        warn(warning)
    if not closed.report.ok:
        sys.exit(1)
