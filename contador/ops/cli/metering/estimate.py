"""`contador estimate`."""

import sys
from dataclasses import replace
from datetime import date

import click

from contador.adapters.wording import phrase, word
from contador.application.core.commands import CommandResult
from contador.application.metering.estimation import estimate_gaps, preview_estimates
from contador.domain.core.messages import message
from contador.domain.core.periods import Period
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.metering.options import period_options, print_estimates
from contador.ops.cli.output import plain, print_json, progress, say, warn


@click.command()
@period_options
@click.option("--preview", is_flag=True, help="Show what would be estimated, and record nothing.")
@click.option("--reason", metavar="TEXT", help="Why. It is needed unless this is a preview.")
@pass_call(key=True)
def estimate(
    call: Call, start: date, until: date, meter: str | None, preview: bool, reason: str | None
) -> None:
    """Estimate the gaps in a period's readings, so that it can be billed.

    Estimates are kept apart from what was measured, and real values that arrive later win.

    \b
    Examples:
      contador estimate --from 2025-10-01 --until 2025-11-01 --preview
      contador estimate --from 2025-10-01 --until 2025-11-01 --meter M1 --reason "Modem down"
    """
    period = Period.checked(start, until)
    if not preview and not reason:
        raise click.UsageError(word(message("metering.reason_or_preview")))
    meta = replace(call, reason=reason).meta
    with call.open() as services, progress(phrase("Estimating")) as advance:
        if preview:
            log = services.log.view()
            done = CommandResult(
                preview_estimates(log, period, meter=meter, progress=advance), log.position
            )
        else:
            done = estimate_gaps(services, meta, period, meter=meter, progress=advance)
    run = done.result
    meters = len({made.meter for made in run.estimates})
    if call.as_json:
        print_json({"position": done.position, **plain(run)})
    elif meters and preview:
        print_estimates(run.estimates)
        say(
            phrase(
                "{count:number} meter would be estimated. Nothing was recorded.",
                "{count:number} meters would be estimated. Nothing was recorded.",
                count=meters,
            )
        )
    elif meters:
        print_estimates(run.estimates)
        text = phrase(
            "{count:number} meter estimated.", "{count:number} meters estimated.", count=meters
        )
        call.report(None, text, position=done.position)
    elif not run.failures:
        say(phrase("There is nothing to estimate."))
    for failure in run.failures:
        warn(phrase("Not estimated: {cause}", cause=failure.message))
    if run.failures:
        sys.exit(1)
