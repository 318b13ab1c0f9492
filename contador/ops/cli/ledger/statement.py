"""`contador statement`."""

from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.ledger.balances import statement_of
from contador.domain.ledger.entries import Entry, Kind
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.ledger.entry_view import kind_name
from contador.ops.cli.options import DAY
from contador.ops.cli.output import headings, plain, print_json, print_table, say


@click.command()
@click.argument("account")
@click.option("--from", "start", type=DAY, help="The first day.")
@click.option("--until", type=DAY, help="The first day left out.")
@pass_call(as_of=True)
def statement(call: Call, account: str, start: date | None, until: date | None) -> None:
    """List an account's bills, payments and other entries, with its balance after each.

    \b
    Example:
      contador statement A1 --from 2025-10-01
    """
    with call.view() as view:
        result = statement_of(view, account, start, until)
    if call.as_json:
        lines = [
            plain(line.entry) | {"amount": line.entry.amount, "balance": line.balance}
            for line in result.lines
        ]
        print_json(plain(result) | {"lines": lines})
        return
    say(
        phrase(
            "Statement of account {account}, in {currency}",
            account=result.account,
            currency=result.currency,
        )
    )
    say()
    print_table(
        headings("Date", "Entry", "Reference", "Note~", "Amount>", "Balance>"),
        [
            (start, phrase("Opening balance"), "", "", "", result.opening),
            *((*_row(line.entry), line.balance) for line in result.lines),
            None,
            ("", phrase("Closing balance"), "", "", "", result.closing),
            ("", phrase("Payable"), "", "", "", result.payable),
        ],
    )
    if result.deposit:
        say(
            phrase(
                "A deposit of {amount:number} is held, apart from the balance.",
                amount=result.deposit,
            )
        )


def _row(entry: Entry) -> tuple[object, ...]:
    remarks = []
    if entry.bill and entry.kind is Kind.BILL:
        remarks.append(phrase("Replaces {number}", number=entry.bill))
    elif entry.bill and entry.kind is Kind.CREDIT_NOTE:
        remarks.append(phrase("Cancels {number}", number=entry.bill))
    elif entry.bill:
        remarks.append(phrase("For {number}", number=entry.bill))
    if entry.write_off:
        remarks.append(phrase("Of write-off {reference}", reference=entry.write_off))
    if entry.booked != entry.day:
        remarks.append(phrase("Booked on {day:day}", day=entry.booked))
    if entry.due:
        remarks.append(phrase("Due {day:day}", day=entry.due))
    if entry.reason:
        remarks.append(entry.reason)
    return entry.day, kind_name(entry.kind), entry.reference, ". ".join(remarks), entry.amount
