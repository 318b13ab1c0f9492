"""`contador cost`."""

from datetime import date

import click

from contador.adapters.log.store import AsOf
from contador.application.billing.cycles import open_periods
from contador.application.ledger.balances import day_of
from contador.ops.cli.billing.bill_view import days, print_bill, quote_json
from contador.ops.cli.options import DAY, as_of_option, common
from contador.ops.cli.output import plain, print_json, say
from contador.ops.wiring import open_services


@click.command()
@click.argument("account")
@click.option("--on", type=DAY, help="Price the days before this one.  [default: today]")
@as_of_option
@common
def cost(account: str, on: date | None, as_of: AsOf, db: str, as_json: bool) -> None:
    """Show the cost so far of an account's open period.

    It covers whole days, as far as the readings go. It is not a bill, and nothing is stored.

    \b
    Example:
      contador cost A1
    """
    with open_services(db) as services:
        snapshot = services.as_of(as_of)
        on = on or day_of(snapshot)
        found = open_periods(snapshot.log, account, on)
    if as_json:
        print_json([plain(each) | {"bill": each.bill and quote_json(each.bill)} for each in found])
        return
    if not found:
        say(f"Account {account} has no open period on {on}.")
    for each in found:
        title = f"contract {each.contract}, in the period {days(each.period)}"
        if each.bill:
            print_bill(f"Cost so far of {title}", each.bill)
        else:
            say(f"There is no cost so far for {title}. {each.problem}")
