"""A hosting study on the terminal, as JSON, and in a file."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.opendss.engine import require_installed
from contador.domain.core.errors import Invalid
from contador.domain.grid.hosting.events import HostingStudied
from contador.ops.cli.grid import hosting_words as words
from contador.ops.cli.output import plain, print_json, print_table, say

report_option = click.option(
    "--report",
    type=click.Path(path_type=Path, dir_okay=False),
    metavar="FILE.html",
    help="Write a page with charts, which needs no other file.",
)


def summary_json(study: HostingStudied) -> dict[str, Any]:
    found = study.findings
    return {
        "study": study.study,
        "feeder": study.feeder,
        "strategy": study.settings.strategy,
        "vehicles": found.vehicles,
        "limit": found.limits[0].element,
        "reason": found.limits[0].reason,
        "cost": found.cost,
    }


def show_study(
    study: HostingStudied, report: Path | None, *, as_json: bool, extra: dict[str, Any]
) -> None:
    if report:
        _write_report(study, report)
    if as_json:
        inputs = {"feeder_version": study.feeder_version, "seen_position": study.seen_position}
        inputs |= plain({"settings": study.settings})
        print_json(summary_json(study) | plain(study.findings) | inputs | extra)
        return
    for sentence in (words.headline(study), *words.verdicts(study), ""):
        say(sentence)
    print_table(*words.comparison(study.findings))
    for sentence in ("", *words.assumptions(study), f"Recorded as study {study.study}."):
        say(sentence)
    if report:
        say(f"The report is in {report}.")


def _write_report(study: HostingStudied, path: Path) -> None:
    require_installed()
    from contador.ops.cli.grid.hosting_report import page

    try:
        path.write_text(page(study), "utf-8")
    except OSError as error:
        raise Invalid(
            f"{path} cannot be written: {error.strerror}. The study is recorded, so try: "
            f"contador studies {study.study} --report FILE.html"
        ) from None
