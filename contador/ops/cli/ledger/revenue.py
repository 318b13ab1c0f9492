"""`contador revenue`."""

import sys
from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.ledger.revenue import revenue_report
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.ledger.revenue_view import print_controls, print_figures
from contador.ops.cli.options import DAY
from contador.ops.cli.output import print_json, say, warn


@click.command()
@click.option("--from", "start", type=DAY, required=True, help="The first day.")
@click.option("--until", type=DAY, required=True, help="The first day left out.")
@pass_call(as_of=True)
def revenue(call: Call, start: date, until: date) -> None:
    """Show a period's revenue, taxes and cash, with control totals.

    It has what was booked on those days, whichever days the bills are for. The exit status is 1 if
    a control total fails.

    \b
    Example:
      contador revenue --from 2025-11-01 --until 2025-12-01
    """
    with call.view() as view:
        report = revenue_report(view, start, until)
    if call.as_json:
        print_json(report)
    else:
        print_figures(report)
        print_controls(report)
        say(
            phrase(
                "These days are closed, so the figures are final."
                if report.closed
                else "These days are not all closed, so the figures may change."
            )
        )
    for failure in report.failures:
        warn(failure)
    if not report.ok:
        sys.exit(1)
