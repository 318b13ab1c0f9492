"""`contador bills`."""

from collections.abc import Iterable

import click

from contador.adapters.log.store import AsOf
from contador.application.billing.bills import Document, all_bills, bill_numbered
from contador.application.contracts.customers import personal_details
from contador.application.core.services import ReadView
from contador.ops.cli.billing.bill_view import bill_json, days, print_issued
from contador.ops.cli.options import as_of_option, common
from contador.ops.cli.output import print_json_list, print_table, say
from contador.ops.wiring import open_services
from contador.projections.billing.bills import cancellations
from contador.projections.contracts.accounts import find_accounts


@click.command()
@click.argument("numbers", metavar="[NUMBER]...", nargs=-1)
@click.option("--account", metavar="ID", help="This account's bills only, line by line.")
@as_of_option
@common
def bills(
    numbers: tuple[str, ...], account: str | None, as_of: AsOf, db: str, as_json: bool
) -> None:
    """List bills and credit notes, oldest first.

    Those of one account, or given by number, are shown in full.

    \b
    Examples:
      contador bills
      contador bills MX-000001
      contador bills --account A1 --as-of 120 --json
    """
    with open_services(db) as services:
        snapshot = services.as_of(as_of)
        found: Iterable[Document] = all_bills(snapshot, account)
        if numbers:
            found = [bill_numbered(snapshot.log, number) for number in numbers]
        if as_json:
            print_json_list(map(bill_json, found))
        elif not (
            show_in_full(snapshot, found) if numbers or account else print_list(snapshot, found)
        ):
            say("There are no bills.")


def show_in_full(snapshot: ReadView, found: Iterable[Document]) -> int:
    shown = 0
    for shown, each in enumerate(found, 1):
        customer = snapshot.ask(find_accounts, [each.event.account])[each.event.account].customer
        details = personal_details(snapshot, [customer]).get(customer)
        if shown > 1:
            say("\n")
        print_issued(each, details.name if details else None)
        for note in snapshot.ask(cancellations, [each.event.number]).values():
            say(f"It was cancelled by credit note {note}.")
    return shown


def print_list(snapshot: ReadView, found: Iterable[Document]) -> int:
    rows = [
        [each.number, each.account, each.bill.tariff, days(each.bill.period), str(each.bill.money)]
        for each in (recorded.event for recorded in found)
    ]
    if not rows:
        return 0
    columns = ["Number", "Account", "Tariff", "Period", "Total>"]
    if notes := snapshot.ask(cancellations, [row[0] for row in rows]):
        remarks = {bill: f"Cancelled by {note}" for bill, note in notes.items()}
        remarks |= {note: f"Cancels {bill}" for bill, note in notes.items()}
        columns, rows = [*columns, ""], [[*row, remarks.get(row[0], "")] for row in rows]
    print_table(columns, rows)
    say(f"\nSee one line by line with: contador bills {rows[-1][0]}")
    return len(rows)
