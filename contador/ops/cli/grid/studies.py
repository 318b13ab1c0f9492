"""`contador studies`."""

from pathlib import Path

import click

from contador.adapters.wording import phrase
from contador.application.core.services import ReadView
from contador.application.grid.hosting.studies import repeat_study, studies_in, study_named
from contador.domain.core.errors import Conflict
from contador.domain.grid.hosting.events import HostingStudied
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.grid.hosting_view import report_option, show_study, summary_json
from contador.ops.cli.output import headings, print_json, print_table, progress, say
from contador.projections.core.base import Window

_LISTED = 500


@click.command()
@click.argument("study", required=False)
@click.option("--repeat", is_flag=True, help="Run it again from the log, and compare.")
@report_option
@pass_call(as_of=True)
def studies(call: Call, study: str | None, repeat: bool, report: Path | None) -> None:
    """List the latest hosting studies, or show or repeat one.

    \b
    Example:
      contador studies T63991-3 --repeat --report study.html
    """
    if study is None and (repeat or report):
        raise click.UsageError(phrase("Name the study to repeat or report on."))
    with call.view() as view:
        if study is None:
            _list(view, as_json=call.as_json)
            return
        stored = study_named(view, study).event
        if repeat:
            with progress(phrase("Placing vehicles"), stored.settings.placements) as advance:
                differences = repeat_study(view.services, stored, advance)
    extra = {"differences": differences} if repeat else {}
    show_study(stored, report, as_json=call.as_json, extra=extra)
    if repeat and differences:
        raise Conflict("hosting.repeat_differs", parts=differences)
    if repeat and not call.as_json:
        say(phrase("Repeated from the log, it gives the same result."))


def _list(view: ReadView, *, as_json: bool) -> None:
    latest = [recorded.event for recorded in studies_in(view, Window(_LISTED, backward=True))]
    if as_json:
        print_json(list(map(summary_json, latest)))
    elif latest:
        columns = headings(
            "Study", "Strategy", "Placements>", "Min>", "Median>", "Max>", "Limit", "Monthly cost>"
        )
        print_table(columns, map(_row, latest))
    else:
        say(phrase("There are no studies. Make one with: contador hosting FOLDER"))


def _row(study: HostingStudied) -> tuple[object, ...]:
    vehicles, cost = study.findings.vehicles, study.findings.cost
    return (
        study.study,
        study.settings.strategy,
        study.settings.placements,
        vehicles.min,
        vehicles.median,
        vehicles.max,
        study.findings.limits[0].element,
        f"{cost.total} {cost.currency}" if cost else None,
    )
