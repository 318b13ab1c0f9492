"""`contador assess`."""

from datetime import date
from decimal import Decimal

import click

from contador.adapters.wording import phrase, word
from contador.application.billing.use_mending import assess_use
from contador.domain.core.messages import message
from contador.domain.core.periods import Period
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.billing.mending import mending_options, report_mended
from contador.ops.cli.calls import Call
from contador.ops.cli.metering import options
from contador.ops.cli.options import DAY


@click.command()
@click.argument("meter")
@click.argument("values", nargs=-1, metavar="[REGISTER=]USE...", callback=options.values)
@click.option("--from", "start", type=DAY, required=True, help="The first day.")
@click.option("--until", type=DAY, required=True, help="The first day left out.")
@click.option("--withdraw", is_flag=True, help="Take back the assessment of these days.")
@mending_options
def assess(
    call: Call,
    meter: str,
    values: dict[str, Decimal],
    start: date,
    until: date,
    withdraw: bool,
    preview: bool,
) -> None:
    """Bill a stopped or tampered meter at an assessed use.

    The use is the whole of those days, with no multiplier. It takes the place of what the meter
    showed, and is shared by days. A tariff with bands needs each band's.

    \b
    Examples:
      contador assess M1 900 --from 2025-07-01 --until 2025-10-01 --reason "Meter stopped"
      contador assess M2 kwh.P1=90 kwh.P3=150 --from 2025-09-01 --until 2025-10-01 --preview
    """
    if bool(values) == withdraw:
        raise click.UsageError(word(message("metering.use_or_withdraw")))
    period = Period.checked(start, until)
    with call.open() as services:
        done = assess_use(services, call.meta, meter, period, values or None, preview=preview)
    assessed = done.result.result
    summary = phrase(
        "{days} is billed at the {metered:number} kWh that meter {meter} showed."
        if withdraw
        else "{days} is billed at {kwh:number} kWh, in place of the "
        "{metered:number} that meter {meter} showed.",
        days=days(period),
        kwh=assessed.kwh,
        metered=assessed.metered_kwh,
        meter=assessed.meter,
    )
    report_mended(call, done, summary)
