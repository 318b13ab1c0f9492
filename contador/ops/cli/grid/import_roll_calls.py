"""`contador import roll-calls`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.text import Spelling
from contador.adapters.wording import phrase
from contador.application.grid.importing import import_roll_calls
from contador.ops.cli.calls import Call
from contador.ops.cli.importing import import_request, report_import, table_options


@click.command("roll-calls")
@table_options
def roll_calls(call: Call, file: Path, preview: bool, **spelling: Any) -> None:
    """Record which meters answered each concentrator.

    The columns are concentrator, day and meter, and optionally kwh, the meter's use on that day.
    A meter that answers is linked to the concentrator's transformer from that day.

    \b
    Example, with calls.csv holding
      concentrator,day,meter,kwh
      C1,2026-03-01,M1,4.2
      contador import roll-calls calls.csv
    """
    done = import_roll_calls(import_request(call, preview=preview), file, Spelling(**spelling))
    tally = done.recorded
    calls = phrase("{count:number} roll call", "{count:number} roll calls", count=tally.calls)
    readings = phrase("{count:number} reading", "{count:number} readings", count=tally.readings)
    sentences = [phrase("{calls} and {readings} recorded.", calls=calls, readings=readings)]
    if tally.linked:
        sentences.append(phrase("Newly linked: {meters}.", meters=tally.linked))
    if tally.silent:
        sentences.append(phrase("Silent: {meters}.", meters=tally.silent))
    report_import(call, done, " ".join(sentences))
