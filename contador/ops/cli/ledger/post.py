"""`contador post`."""

from datetime import date
from typing import Literal

import click

from contador.adapters.files.amounts import typed_amount
from contador.application.ledger.postings import post_entry
from contador.domain.ledger.entries import SIDES
from contador.domain.ledger.movements import Movement
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.ledger.entry_view import report_entry
from contador.ops.cli.options import DAY, amount_mark_option

_KINDS = {kind.replace("_", "-"): kind for kind in SIDES}


# A negative amount looks like an option.
@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("kind", metavar="KIND", type=click.Choice(list(_KINDS)))
@click.argument("account")
@click.argument("amount", required=False)
@click.option("--reference", metavar="TEXT", help="It is posted once. A payment needs one.")
@click.option("--date", "day", type=DAY, help="The entry's day.  [default: today]")
@click.option("--bill", metavar="NUMBER", help="Settle this bill, and not the oldest debt.")
@amount_mark_option
@pass_call(reason=True, key=True)
def post(
    call: Call,
    kind: str,
    account: str,
    amount: str | None,
    reference: str | None,
    day: date | None,
    bill: str | None,
    decimal: Literal["point", "comma"] | None,
) -> None:
    """Post a payment, or another entry, to an account.

    AMOUNT is read as in a payments file: 1,234.50 and 1.234,50 are the same.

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
    money, currency = (None, None) if amount is None else typed_amount(amount, decimal)
    movement = Movement(
        kind=_KINDS[kind],
        account=account,
        amount=money,
        day=day,
        reference=reference,
        bill=bill,
        currency=currency,
    )
    with call.open() as services:
        report_entry(call, post_entry(services, call.meta, movement))
