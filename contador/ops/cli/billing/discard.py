"""`contador discard`."""

from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.billing.use_mending import discard_estimates
from contador.domain.core.periods import Period
from contador.ops.cli.billing.mending import mending_options, report_mended
from contador.ops.cli.calls import Call
from contador.ops.cli.options import DAY


@click.command()
@click.argument("meter")
@click.option("--from", "start", type=DAY, required=True, help="The first day.")
@click.option("--until", type=DAY, required=True, help="The first day left out.")
@mending_options
def discard(call: Call, meter: str, start: date, until: date, preview: bool) -> None:
    """Discard a meter's estimates and edits.

    That is the intervals of those days, and the estimated register readings that close any of them.

    \b
    Example:
      contador discard M1 --from 2025-10-01 --until 2025-11-01 --reason "The home was empty"
    """
    with call.open() as services:
        done = discard_estimates(
            services, call.meta, meter, Period.checked(start, until), preview=preview
        )
    discarded = done.result.result
    summary = phrase(
        "Estimates of meter {meter} discarded. Intervals: {intervals:number}. "
        "Register readings: {readings:number}.",
        meter=discarded.meter,
        intervals=discarded.intervals,
        readings=discarded.readings,
    )
    report_mended(call, done, summary)
