"""`contador ageing`."""

from datetime import date
from typing import Any

import click
from msgspec import structs

from contador.adapters.log.store import AsOf
from contador.application.ledger.balances import day_of, debtors
from contador.domain.ledger.entries import total
from contador.ops.cli.options import DAY, as_of_option, common
from contador.ops.cli.output import print_json_list, print_table, say
from contador.ops.wiring import open_services

_SPANS = ["Not due>", "1–30>", "31–60>", "61–90>", "Over 90>"]


@click.command()
@click.option("--on", type=DAY, help="The day on which to judge what is late.  [default: today]")
@click.option("--stage", metavar="NAME", help="Only the accounts at this overdue stage.")
@as_of_option
@common
def ageing(on: date | None, stage: str | None, as_of: AsOf, db: str, as_json: bool) -> None:
    """List the accounts that owe, by days overdue, with the stage that each has reached.

    `contador policy` sets the days to pay and the stages.

    \b
    Example:
      contador ageing --on 2026-01-31
    """
    with open_services(db) as services:
        snapshot = services.as_of(as_of)
        on = on or day_of(snapshot)
        found = debtors(snapshot, on, stage)
        if as_json:
            print_json_list(found)
            return
        rows: list[tuple[Any, ...]] = [
            (e.account, e.currency, *structs.astuple(e.ageing), e.balance, e.stage) for e in found
        ]
    if not rows:
        say("No account is at that stage." if stage else "No account owes anything.")
        return
    sums = [
        ("Total", currency, *(total(r[n] for r in rows if r[1] == currency) for n in range(2, 8)))
        for currency in sorted({row[1] for row in rows})
    ]
    say(f"Debts on {on}, by days overdue\n")
    print_table(["Account", "Currency", *_SPANS, "Balance>", "Stage"], [*rows, None, *sums])
