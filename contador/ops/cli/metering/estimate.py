"""`contador estimate`."""

import sys
from datetime import date

import click

from contador.application.core.commands import CommandResult, command_meta
from contador.application.metering.estimation import estimate_gaps, preview_estimates
from contador.domain.core.periods import Period
from contador.ops.cli.metering.options import period_options, print_estimates
from contador.ops.cli.options import common, key_option
from contador.ops.cli.output import count, plain, print_json, progress, say, warn
from contador.ops.wiring import local_actor, open_services


@click.command()
@period_options
@click.option("--preview", is_flag=True, help="Show what would be estimated, and record nothing.")
@click.option("--reason", metavar="TEXT", help="Why. It is needed unless this is a preview.")
@key_option
@common
def estimate(
    start: date,
    until: date,
    meter: str | None,
    preview: bool,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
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
        raise click.UsageError("Say why with --reason TEXT, or look first with --preview.")
    meta = command_meta(local_actor(), key=key, reason=reason)
    with open_services(db) as services, progress("Estimating") as advance:
        if preview:
            log = services.log.view()
            done = CommandResult(
                preview_estimates(log, period, meter=meter, progress=advance), log.position
            )
        else:
            done = estimate_gaps(services, meta, period, meter=meter, progress=advance)
    run = done.result
    meters = count(len({each.meter for each in run.estimates}), "meter")
    if as_json:
        print_json({"position": done.position, **plain(run)})
    elif run.estimates:
        print_estimates(run.estimates)
        say(
            f"{meters} would be estimated. Nothing was recorded."
            if preview
            else f"{meters} estimated. The log is at position {done.position}."
        )
    elif not run.failures:
        say("There is nothing to estimate.")
    for failure in run.failures:
        warn(f"Not estimated: {failure.message}")
    if run.failures:
        sys.exit(1)
