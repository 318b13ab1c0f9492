"""`contador unbilled`."""

from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.audit.unbilled import unbilled_energy
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import DAY
from contador.ops.cli.output import headings, print_json, print_table, say, warn


@click.command()
@click.option("--until", type=DAY, required=True, help="The first day left out.")
@click.option("--account", metavar="ID", help="This account only.")
@pass_call(as_of=True)
def unbilled(call: Call, until: date, account: str | None) -> None:
    """Show the energy that is used and not yet billed, and its value.

    Each period is valued as far as it has been read. Revenue leaves out taxes and levies.

    \b
    Example:
      contador unbilled --until 2026-01-01
    """
    with call.open() as services:
        result = unbilled_energy(services.log.view(call.as_of), until, account)
    if call.as_json:
        print_json(result)
        return
    if not result.periods:
        say(phrase("Every day before {day:day} is billed.", day=until))
        return
    rows = [
        (
            own.contract,
            days(own.period),
            own.read_until,
            own.kwh,
            own.revenue,
            own.total,
            own.currency,
        )
        for own in result.periods
    ]
    totals = [
        (phrase("Total"), "", "", own.kwh, own.revenue, own.total, own.currency)
        for own in result.totals
    ]
    columns = headings("Contract", "Period", "Read until", "kWh>", "Revenue>", "Total>", "Currency")
    print_table(columns, [*rows, None, *totals])
    for own in result.periods:
        if own.problem:
            warn(
                phrase(
                    "{contract}, {days}, has no value: {cause}",
                    contract=own.contract,
                    days=days(own.period),
                    cause=own.problem,
                )
            )
