"""`contador trial-balance`."""

from datetime import date
from itertools import groupby

import click

from contador.adapters.log.store import AsOf
from contador.application.ledger import balances as ledger
from contador.domain.ledger.entries import total
from contador.ops.cli.options import DAY, as_of_option, common
from contador.ops.cli.output import print_json, print_table, say
from contador.ops.wiring import open_services


@click.command("trial-balance")
@click.option("--until", type=DAY, help="Leave out the entries from this day on.")
@as_of_option
@common
def trial_balance(until: date | None, as_of: AsOf, db: str, as_json: bool) -> None:
    """Show the balance of every ledger account, by currency.

    \b
    Example:
      contador trial-balance --until 2026-01-01
    """
    with open_services(db) as services:
        found = ledger.trial_balance(services.as_of(as_of), until)
    if as_json:
        print_json(found)
        return
    if not found:
        say("There are no entries.")
    for currency, group in groupby(found, key=lambda each: each.currency):
        rows = list(group)
        sums = total(each.debit for each in rows), total(each.credit for each in rows)
        print_table(
            ["Ledger account", f"Debit {currency}>", f"Credit {currency}>"],
            [
                *((e.ledger_account, e.debit or "", e.credit or "") for e in rows),
                None,
                ("Total", *sums),
            ],
        )
        say()
