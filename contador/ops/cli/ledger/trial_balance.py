"""`contador trial-balance`."""

from datetime import date
from itertools import groupby

import click

from contador.adapters.wording import phrase
from contador.application.ledger import balances as ledger
from contador.domain.ledger.entries import total
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import DAY
from contador.ops.cli.output import headings, print_json, print_table, say


@click.command("trial-balance")
@click.option("--until", type=DAY, help="Leave out the entries from this day on.")
@pass_call(as_of=True)
def trial_balance(call: Call, until: date | None) -> None:
    """Show the balance of every ledger account, by currency.

    \b
    Example:
      contador trial-balance --until 2026-01-01
    """
    with call.view() as view:
        balances = ledger.trial_balance(view, until)
    if call.as_json:
        print_json(balances)
        return
    if not balances:
        say(phrase("There are no entries."))
    for currency, group in groupby(balances, key=lambda row: row.currency):
        rows = list(group)
        sides = [f"{side} {currency}>" for side in headings("Debit", "Credit")]
        print_table(
            [*headings("Ledger account"), *sides],
            [
                *((row.ledger_account, row.debit or "", row.credit or "") for row in rows),
                None,
                (
                    phrase("Total"),
                    total(row.debit for row in rows),
                    total(row.credit for row in rows),
                ),
            ],
        )
        say()
