"""`contador statement`."""

from datetime import date

import click

from contador.adapters.log.store import AsOf
from contador.application.ledger.balances import statement_of
from contador.ops.cli.ledger.entry_view import kind_name, remark
from contador.ops.cli.options import DAY, as_of_option, common
from contador.ops.cli.output import cell, plain, print_json, print_table, say
from contador.ops.wiring import open_services


@click.command()
@click.argument("account")
@click.option("--from", "start", type=DAY, help="The first day.")
@click.option("--until", type=DAY, help="The first day left out.")
@as_of_option
@common
def statement(
    account: str, start: date | None, until: date | None, as_of: AsOf, db: str, as_json: bool
) -> None:
    """List an account's bills, payments and other entries, with its balance after each.

    \b
    Example:
      contador statement A1 --from 2025-10-01
    """
    with open_services(db) as services:
        found = statement_of(services.as_of(as_of), account, start, until)
    if as_json:
        lines = [
            plain(each.entry) | {"amount": each.entry.amount, "balance": each.balance}
            for each in found.lines
        ]
        print_json(plain(found) | {"lines": lines})
        return
    say(f"Statement of account {found.account}, in {found.currency}\n")
    rows = [
        (e.day, kind_name(e.kind), e.reference, remark(e), e.amount, balance)
        for e, balance in ((each.entry, each.balance) for each in found.lines)
    ]
    print_table(
        ["Date", "Entry", "Reference", "Note~", "Amount>", "Balance>"],
        [
            (start, "Opening balance", "", "", "", found.opening),
            *rows,
            None,
            ("", "Closing balance", "", "", "", found.closing),
            ("", "Payable", "", "", "", found.payable),
        ],
    )
    if found.deposit:
        say(f"A deposit of {cell(found.deposit)} is held, apart from the balance.")
