"""`contador post`."""

from datetime import date

import click

from contador.application.ledger.postings import post_entry
from contador.domain.core.money import number
from contador.domain.ledger.entries import SIDES
from contador.domain.ledger.movements import Movement
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.ledger.entry_view import report_entry
from contador.ops.cli.options import DAY

_KINDS = {kind.replace("_", "-"): kind for kind in SIDES}


# A negative amount looks like an option.
@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("kind", metavar="KIND", type=click.Choice(list(_KINDS)))
@click.argument("account")
@click.argument("amount", required=False)
@click.option("--reference", metavar="TEXT", help="It is posted once. A payment needs one.")
@click.option("--date", "day", type=DAY, help="The entry's day.  [default: today]")
@click.option("--bill", metavar="NUMBER", help="Settle this bill, and not the oldest debt.")
@pass_call(reason=True, key=True)
def post(
    call: Call,
    kind: str,
    account: str,
    amount: str | None,
    reference: str | None,
    day: date | None,
    bill: str | None,
) -> None:
    """Post a payment, or another entry, to an account.

    \b
    KIND is one of:
      payment          Money received. It needs --reference
      refund           Money paid back; by default all the credit
      deposit          Money held as security, apart from the balance
      deposit-release  Moves it to the balance; by default all of it
      adjustment       Raises the debt or, if negative, lowers it. It needs --reason
      write-off        Gives up a debt; by default all of it. It needs --reason

    \b
    Examples:
      contador post payment A1 41.31 --reference TRF-1021
      contador post adjustment A1 -5 --reason Goodwill
    """
    movement = Movement(
        kind=_KINDS[kind],
        account=account,
        amount=None if amount is None else number(amount),
        day=day,
        reference=reference,
        bill=bill,
    )
    with call.open() as services:
        report_entry(call, post_entry(services, call.meta, movement))
