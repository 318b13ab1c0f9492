"""`contador cost`."""

from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.billing.open_periods import open_periods
from contador.application.ledger.balances import days_of_accounts, known_account
from contador.ops.cli.billing.bill_view import days, print_bill, quote_json
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import DAY
from contador.ops.cli.output import plain, print_json, say


@click.command()
@click.argument("account")
@click.option("--on", type=DAY, help="Price the days before this one.  [default: today]")
@pass_call(as_of=True)
def cost(call: Call, account: str, on: date | None) -> None:
    """Show the cost so far of an account's open period.

    It covers whole days, as far as the readings go. It is not a bill, and nothing is stored.

    \b
    Example:
      contador cost A1
    """
    with call.view() as view:
        account = known_account(view, account).id
        on = on or days_of_accounts(view, [account])[account]
        periods = open_periods(view.log, account, on)
    if call.as_json:
        print_json([plain(p) | {"bill": p.bill and quote_json(p.bill)} for p in periods])
        return
    if not periods:
        say(phrase("Account {account} has no open period on {day:day}.", account=account, day=on))
    for period in periods:
        text = phrase(
            "Cost so far of contract {contract}, in the period {days}"
            if period.bill
            else "There is no cost so far for contract {contract}, in the period {days}. {problem}",
            contract=period.contract,
            days=days(period.period),
            problem=period.problem,
        )
        if period.bill:
            print_bill(text, period.bill)
        else:
            say(text)
