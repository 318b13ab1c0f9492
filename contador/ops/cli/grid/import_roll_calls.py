"""`contador import roll-calls`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.network import RollCallFile
from contador.adapters.files.text import Spelling
from contador.application.core.commands import command_meta
from contador.application.grid.roll_calls import RollCallAnswer, record_roll_calls
from contador.ops.cli.importing import (
    all_or_nothing,
    books_to_fill,
    file_options,
    preview_option,
    report,
)
from contador.ops.cli.output import count
from contador.ops.wiring import local_actor


@click.command("roll-calls")
@preview_option
@file_options
def roll_calls(
    file: Path,
    preview: bool,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
    **spelling: Any,
) -> None:
    """Record which meters answered each concentrator.

    The columns are concentrator, day and meter, and optionally kwh, the meter's use on that day.
    A meter that answers is linked to the concentrator's transformer from that day.

    \b
    Example, with calls.csv holding
      concentrator,day,meter,kwh
      C1,2026-03-01,M1,4.2
      contador import roll-calls calls.csv
    """
    with all_or_nothing():
        meta = command_meta(local_actor(), key=None if preview else key, reason=reason)
        source = RollCallFile(file, Spelling(**spelling))
        with books_to_fill(db, preview=preview) as services, source.table.locating():
            done = record_roll_calls(
                services, meta, [RollCallAnswer(*row) for row in source.rows()]
            )
    tally = done.result
    summary = f"{count(tally.calls, 'roll call')} and {count(tally.readings, 'reading')} recorded."
    for heading, meters in (("Newly linked", tally.linked), ("Silent", tally.silent)):
        if meters:
            summary += f" {heading}: {', '.join(meters)}."
    report(done, summary, source.table.notices, as_json=as_json, preview=preview)
