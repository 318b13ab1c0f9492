"""`contador balance`."""

from datetime import date

import click

from contador.adapters.log.store import AsOf
from contador.application.ledger.balances import day_of, standing_of
from contador.domain.core.money import Money
from contador.domain.ledger.debts import AgedBalance, Debt
from contador.ops.cli.ledger.entry_view import kind_name
from contador.ops.cli.options import DAY, as_of_option, common
from contador.ops.cli.output import cell, count, plain, print_json, print_table, say
from contador.ops.wiring import open_services


@click.command()
@click.argument("account")
@click.option("--on", type=DAY, help="The day on which to judge what is late.  [default: today]")
@click.option("--all", "settled", is_flag=True, help="List the debts that are settled too.")
@as_of_option
@common
def balance(
    account: str, on: date | None, settled: bool, as_of: AsOf, db: str, as_json: bool
) -> None:
    """Show what an account owes, and on which bills.

    The balance is positive when the customer owes.

    \b
    Example:
      contador balance A1 --as-of 120
    """
    with open_services(db) as services:
        snapshot = services.as_of(as_of)
        found = standing_of(snapshot, account, on or day_of(snapshot))
    if as_json:
        print_json(plain(found) | {"position": snapshot.position})
        return
    _summarise(found)
    if debts := [each for each in found.debts if each.outstanding or settled]:
        say()
        print_table(
            ["Debt", "Reference", "Date", "Due", "Amount>", "Outstanding>", "Settled by~"],
            map(_row, debts),
        )


def _summarise(found: AgedBalance) -> None:
    verb = "is in credit by" if found.balance < 0 else "owes"
    say(f"Account {found.account} {verb} {Money(abs(found.balance), found.currency)}.")
    if found.balance > found.payable:
        say(f"{cell(found.payable)} is payable, and the cents carry over.")
    if found.overdue:
        stage = f" Stage: {found.stage}." if found.stage else ""
        late = count(found.days_overdue, "day")
        say(f"On {found.on}, {cell(found.overdue)} is overdue, by up to {late}.{stage}")
    if found.deposit:
        say(f"A deposit of {cell(found.deposit)} is held.")


def _row(debt: Debt) -> tuple[object, ...]:
    paid = ", ".join(f"{each.reference} ({cell(each.amount)})" for each in debt.allocations)
    dates = debt.day, debt.due
    return kind_name(debt.kind), debt.reference, *dates, debt.amount, debt.outstanding, paid
