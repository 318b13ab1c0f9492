"""`contador reverse`."""

from datetime import date

import click

from contador.application.ledger.postings import reverse_entry
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.ledger.entry_view import report_entry
from contador.ops.cli.options import DAY


@click.command()
@click.argument("reference")
@click.option("--date", "day", type=DAY, help="The reversal's day.  [default: today]")
@pass_call(reason=True, key=True)
def reverse(call: Call, reference: str, day: date | None) -> None:
    """Undo a payment that bounced, or another entry, by posting its mirror.

    \b
    Example:
      contador reverse TRF-1021 --reason "Returned by the bank"
    """
    with call.open() as services:
        report_entry(call, reverse_entry(services, call.meta, reference, day), reversal=True)
