"""`contador balance`."""

from collections.abc import Iterator
from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.ledger.balances import aged_balance_of
from contador.domain.core.money import Money
from contador.domain.ledger.ageing import AgedBalance
from contador.domain.ledger.debts import Debt
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.ledger.entry_view import kind_name, on_option, outstanding_option
from contador.ops.cli.output import cell, headings, plain, print_json, print_table, say


@click.command()
@click.argument("account")
@on_option
@click.option("--all", "settled", is_flag=True, help="List the debts that are settled too.")
@outstanding_option
@pass_call(as_of=True)
def balance(call: Call, account: str, on: date | None, settled: bool, outstanding: bool) -> None:
    """Show what an account owes, and on which bills.

    The balance is positive when the customer owes.

    \b
    Example:
      contador balance A1 --as-of 120
    """
    settled = settled or (call.as_json and not outstanding)
    with call.view() as view:
        aged = aged_balance_of(view, account, on, settled=settled)
    if call.as_json:
        print_json(plain(aged) | {"position": view.position})
        return
    for sentence in _summary(aged):
        say(sentence)
    if aged.debts:
        say()
        columns = headings(
            "Debt", "Reference", "Date", "Due", "Amount>", "Outstanding>", "Settled by~"
        )
        print_table(columns, (row for debt in aged.debts for row in _rows(debt)))


def _summary(aged: AgedBalance) -> Iterator[str]:
    yield phrase(
        "Account {account} is in credit by {amount}."
        if aged.balance < 0
        else "Account {account} owes {amount}.",
        account=aged.account,
        amount=Money(abs(aged.balance), aged.currency),
    )
    if aged.balance > aged.payable:
        yield phrase("{amount:number} is payable, and the cents carry over.", amount=aged.payable)
    if aged.overdue:
        overdue = phrase(
            "On {day:day}, {amount:number} is overdue, by up to {count:number} day.",
            "On {day:day}, {amount:number} is overdue, by up to {count:number} days.",
            day=aged.on,
            amount=aged.overdue,
            count=aged.days_overdue,
        )
        yield (
            phrase("{overdue} Stage: {stage}.", overdue=overdue, stage=aged.stage)
            if aged.stage
            else overdue
        )
    if aged.deposit:
        yield phrase("A deposit of {amount:number} is held.", amount=aged.deposit)
    if aged.dated_later:
        yield phrase(
            "Entries dated after {day:day} do not count yet. They change it by {amount:number}.",
            day=aged.on,
            amount=aged.dated_later,
        )


def _rows(debt: Debt) -> Iterator[tuple[object, ...]]:
    """A row for each day on which a part of it is due."""
    paid = ", ".join(f"{part.reference} ({cell(part.amount)})" for part in debt.allocations)
    first, *others = debt.parts
    about = kind_name(debt.kind), debt.reference, debt.day
    yield *about, first.due, first.amount, first.outstanding, paid
    for part in others:
        yield "", "", "", part.due, part.amount, part.outstanding, ""
