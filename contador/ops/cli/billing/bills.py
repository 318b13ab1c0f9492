"""`contador bills`."""

from collections.abc import Iterable

import click

from contador.adapters.wording import phrase
from contador.application.billing.bills import Document, all_bills, bill_numbered
from contador.application.contracts.customers import personal_details
from contador.application.core.services import ReadView
from contador.ops.cli.billing.bill_view import bill_json, days, print_issued
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import headings, print_json_list, print_table, say
from contador.projections.billing.bills import cancellations
from contador.projections.contracts.accounts import find_accounts


@click.command()
@click.argument("numbers", metavar="[NUMBER]...", nargs=-1)
@click.option("--account", metavar="ID", help="This account's bills only, line by line.")
@pass_call(as_of=True)
def bills(call: Call, numbers: tuple[str, ...], account: str | None) -> None:
    """List bills and credit notes, oldest first.

    Those of one account, or given by number, are shown in full.

    \b
    Examples:
      contador bills
      contador bills MX-000001
      contador bills --account A1 --as-of 120 --json
    """
    with call.view() as view:
        documents: Iterable[Document] = all_bills(view, account)
        if numbers:
            documents = [bill_numbered(view.log, number) for number in numbers]
        if call.as_json:
            print_json_list(map(bill_json, documents))
            return
        show = show_in_full if numbers or account else print_list
        if not show(view, documents):
            say(phrase("There are no bills."))


def show_in_full(view: ReadView, documents: Iterable[Document]) -> int:
    """Print each line by line. Returns how many there were."""
    shown = 0
    for shown, document in enumerate(documents, 1):
        account = document.event.account
        customer = view.ask(find_accounts, [account])[account].customer
        details = personal_details(view, [customer]).get(customer)
        if shown > 1:
            say("\n")
        print_issued(document, details.name if details else None)
        for note in view.ask(cancellations, [document.event.number]).values():
            say(phrase("It was cancelled by credit note {number}.", number=note))
    return shown


def print_list(view: ReadView, documents: Iterable[Document]) -> int:
    """Print a row for each. Returns how many there were."""
    rows = [
        [fact.number, fact.account, fact.bill.tariff, days(fact.bill.period), str(fact.bill.money)]
        for fact in (document.event for document in documents)
    ]
    if not rows:
        return 0
    numbers = [number for number, *_ in rows]
    columns = headings("Number", "Account", "Tariff", "Period", "Total>")
    if credit_notes := view.ask(cancellations, numbers):
        remarks = {}
        for bill, note in credit_notes.items():
            remarks[bill] = phrase("Cancelled by {number}", number=note)
            remarks[note] = phrase("Cancels {number}", number=bill)
        columns.append("")
        for number, row in zip(numbers, rows, strict=True):
            row.append(remarks.get(number, ""))
    print_table(columns, rows)
    say()
    say(phrase("See one line by line with: contador bills {number}", number=numbers[-1]))
    return len(rows)
