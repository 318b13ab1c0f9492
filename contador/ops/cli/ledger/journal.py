"""`contador journal`."""

from datetime import date
from itertools import groupby

import click

from contador.adapters.wording import phrase
from contador.application.ledger import balances as ledger
from contador.domain.ledger.statements import JournalRow
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.ledger.entry_view import kind_name
from contador.ops.cli.options import DAY
from contador.ops.cli.output import headings, print_json_list, print_table, say


@click.command()
@click.option("--account", metavar="ID", help="This customer account's entries only.")
@click.option("--from", "start", type=DAY, help="The first day.")
@click.option("--until", type=DAY, help="The first day left out.")
@pass_call(as_of=True)
def journal(call: Call, account: str | None, start: date | None, until: date | None) -> None:
    """List the ledger's entries, with a row for each debit and credit.

    \b
    Example:
      contador journal --from 2025-11-01 --until 2025-12-01
    """
    with call.view() as view:
        journal_rows = ledger.journal(view, account, start, until)
        if call.as_json:
            print_json_list(journal_rows)
            return
        rows: list[tuple[object, ...] | None] = []
        for _, (first, *others) in groupby(journal_rows, key=lambda row: row.position):
            title = f"{kind_name(first.kind)} {first.reference}"
            if first.dated != first.day:
                title = phrase("{entry}, dated {day:day}", entry=title, day=first.dated)
            rows.append((first.day, title, first.account, first.currency, *_posting(first)))
            rows += [("", "", "", "", *_posting(row)) for row in others]
            rows.append(None)
    if rows:
        columns = headings(
            "Date", "Entry", "Account", "Currency", "Ledger account", "Debit>", "Credit>"
        )
        print_table(columns, rows)
    else:
        say(phrase("There are no entries."))


def _posting(row: JournalRow) -> tuple[object, ...]:
    return row.ledger_account, row.debit or "", row.credit or ""
