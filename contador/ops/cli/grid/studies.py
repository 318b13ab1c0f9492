"""`contador studies`."""

from pathlib import Path

import click

from contador.adapters.log.store import AsOf
from contador.application.core.services import ReadView
from contador.application.grid.hosting.studies import repeat_study, studies_in, study_named
from contador.domain.core.errors import Conflict
from contador.ops.cli.grid.hosting_view import report_option, show_study, summary_json
from contador.ops.cli.options import as_of_option, common
from contador.ops.cli.output import print_json, print_table, progress, say
from contador.ops.wiring import open_services
from contador.projections.core.base import Window

_LISTED = 500


@click.command()
@click.argument("study", required=False)
@click.option("--repeat", is_flag=True, help="Run it again from the log, and compare.")
@report_option
@as_of_option
@common
def studies(
    study: str | None, repeat: bool, report: Path | None, as_of: AsOf, db: str, as_json: bool
) -> None:
    """List the latest hosting studies, or show or repeat one.

    \b
    Example:
      contador studies T63991-3 --repeat --report study.html
    """
    if study is None and (repeat or report):
        raise click.UsageError("Name the study to repeat or report on.")
    with open_services(db) as services:
        snapshot = services.as_of(as_of)
        if study is None:
            _list(snapshot, as_json=as_json)
            return
        found = study_named(snapshot, study).event
        if repeat:
            with progress("Placing vehicles", found.settings.placements) as advance:
                differences = repeat_study(services, found, advance)
    show_study(found, report, as_json=as_json, extra={"differences": differences} if repeat else {})
    if repeat and differences:
        raise Conflict(f"Repeated, the study differs in: {', '.join(differences)}.")
    if repeat and not as_json:
        say("Repeated from the log, it gives the same result.")


def _list(snapshot: ReadView, *, as_json: bool) -> None:
    found = [each.event for each in studies_in(snapshot, Window(_LISTED, backward=True))]
    if as_json:
        print_json(list(map(summary_json, found)))
    elif not found:
        say("There are no studies. Make one with: contador hosting FOLDER")
    else:
        print_table(
            (
                "Study",
                "Strategy",
                "Placements>",
                "Min>",
                "Median>",
                "Max>",
                "Limit",
                "Monthly cost>",
            ),
            (
                (
                    each.study,
                    each.settings.strategy,
                    each.settings.placements,
                    *((spread := each.findings.vehicles).min, spread.median, spread.max),
                    each.findings.limits[0].element,
                    (cost := each.findings.cost) and f"{cost.total} {cost.currency}",
                )
                for each in found
            ),
        )
