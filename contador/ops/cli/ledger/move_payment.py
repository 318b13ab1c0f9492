"""`contador move-payment`."""

import click

from contador.adapters.wording import phrase, word
from contador.application.ledger import moves
from contador.domain.core.money import Money
from contador.ops.cli.billing.mending import mending_options, report_mended
from contador.ops.cli.calls import Call


@click.command("move-payment")
@click.argument("reference")
@click.argument("account")
@click.option("--bill", metavar="NUMBER", help="Settle this bill there, and not the oldest debt.")
@mending_options
def move_payment(call: Call, reference: str, account: str, bill: str | None, preview: bool) -> None:
    """Move a payment that was posted to the wrong account.

    It keeps its day and its reference, so the right account was never late. Importing its file
    again leaves it where it is.

    \b
    Example:
      contador move-payment TRF-1021 A2 --reason "The payer quoted the wrong account"
    """
    with call.open() as services:
        done = moves.move_payment(
            services, call.meta, reference, account, bill=bill, preview=preview
        )
    moved = done.result.result
    summary = phrase(
        "Moved {reference}, for {amount} on {day:day}, from account {source} to {target}. "
        "Their balances are now {source_balance:number} and {target_balance:number}.",
        reference=moved.reference,
        amount=Money(moved.amount, moved.currency),
        day=moved.day,
        source=moved.from_account,
        target=moved.to_account,
        source_balance=moved.from_balance,
        target_balance=moved.to_balance,
    )
    report_mended(call, done, " ".join([summary, *map(word, moved.warnings)]))
