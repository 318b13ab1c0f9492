"""`contador ageing`."""

from datetime import date
from decimal import Decimal

import click
from msgspec import structs

from contador.adapters.wording import phrase
from contador.application.ledger.balances import debtors
from contador.domain.ledger.entries import total
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.ledger.entry_view import on_option, outstanding_option
from contador.ops.cli.output import headings, print_json_list, print_table, say


@click.command()
@on_option
@click.option("--stage", metavar="NAME", help="Only the accounts at this overdue stage.")
@outstanding_option
@pass_call(as_of=True)
def ageing(call: Call, on: date | None, stage: str | None, outstanding: bool) -> None:
    """List the accounts that owe, by days overdue, with the stage that each has reached.

    `contador policy` sets the days to pay and the stages.

    \b
    Example:
      contador ageing --on 2026-01-31
    """
    with call.view() as view:
        if call.as_json:
            print_json_list(debtors(view, on, stage, settled=not outstanding))
            return
        rows, days = [], set[date]()
        by_currency: dict[str, list[list[Decimal]]] = {}
        for aged in debtors(view, on, stage, settled=False):
            amounts = [*structs.astuple(aged.ageing), aged.balance]
            rows.append((aged.account, aged.currency, *amounts, aged.stage))
            days.add(aged.on)
            by_currency.setdefault(aged.currency, []).append(amounts)
    if not rows:
        say(phrase("No account is at that stage." if stage else "No account owes anything."))
        return
    sums = [
        (phrase("Total"), currency, *map(total, zip(*by_currency[currency], strict=True)))
        for currency in sorted(by_currency)
    ]
    say(phrase("Debts on {day:day}, by days overdue", day=max(days)))
    say()
    spans = [*headings("Not due>"), "1–30>", "31–60>", "61–90>", *headings("Over 90>")]
    print_table(
        [*headings("Account", "Currency"), *spans, *headings("Balance>", "Stage")],
        [*rows, None, *sums],
    )
