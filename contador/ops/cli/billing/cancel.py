"""`contador cancel`."""

from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.billing.cancelling import cancel_bill
from contador.domain.core.money import Money
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.billing.mending import mending_options, report_mended
from contador.ops.cli.calls import Call
from contador.ops.cli.options import DAY


@click.command()
@click.argument("number")
@click.option("--issued", type=DAY, help="The credit note's date.  [default: today]")
@mending_options
def cancel(call: Call, number: str, issued: date | None, preview: bool) -> None:
    """Cancel one bill with a credit note.

    Its days are then unbilled, so the next bill run bills them again. If they should not be billed
    at all, move the contract's dates or void it.

    \b
    Example:
      contador cancel ES-000012 --reason "Issued with the wrong date"
    """
    with call.open() as services:
        done = cancel_bill(services, call.meta, number, issued=issued, preview=preview)
    cancelled = done.result.result
    summary = phrase(
        "Credit note {note} cancels bill {number}, for {total}. The next run bills {days} again.",
        note=cancelled.credit_note,
        number=cancelled.number,
        total=Money(cancelled.total, cancelled.currency),
        days=days(cancelled.period),
    )
    report_mended(call, done, summary)
