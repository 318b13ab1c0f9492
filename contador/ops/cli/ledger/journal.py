"""`contador journal`."""

from datetime import date
from itertools import groupby

import click

from contador.adapters.log.store import AsOf
from contador.application.ledger import balances as ledger
from contador.ops.cli.ledger.entry_view import kind_name
from contador.ops.cli.options import DAY, as_of_option, common
from contador.ops.cli.output import print_json_list, print_table, say
from contador.ops.wiring import open_services


@click.command()
@click.option("--account", metavar="ID", help="This customer account's entries only.")
@click.option("--from", "start", type=DAY, help="The first day.")
@click.option("--until", type=DAY, help="The first day left out.")
@as_of_option
@common
def journal(
    account: str | None, start: date | None, until: date | None, as_of: AsOf, db: str, as_json: bool
) -> None:
    """List the ledger's entries, with a row for each debit and credit.

    \b
    Example:
      contador journal --from 2025-11-01 --until 2025-12-01
    """
    with open_services(db) as services:
        found = ledger.journal(services.as_of(as_of), account, start, until)
        if as_json:
            print_json_list(found)
            return
        rows: list[tuple[object, ...] | None] = []
        for _, entry in groupby(found, key=lambda each: each.position):
            for index, row in enumerate(entry):
                head = (
                    row.day,
                    f"{kind_name(row.kind)} {row.reference}",
                    row.account,
                    row.currency,
                )
                sides = (row.ledger_account, row.debit or "", row.credit or "")
                rows.append((*(("",) * len(head) if index else head), *sides))
            rows.append(None)
    if rows:
        columns = ["Date", "Entry", "Account", "Currency", "Ledger account", "Debit>", "Credit>"]
        print_table(columns, rows)
    else:
        say("There are no entries.")
