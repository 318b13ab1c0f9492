"""`contador import feeder`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.text import Spelling
from contador.adapters.wording import phrase
from contador.application.grid.hosting.importing import import_feeder
from contador.ops.cli.calls import Call
from contador.ops.cli.importing import (
    import_request,
    report_import,
    table_options,
)


@click.command()
@click.option("--id", "name", metavar="ID", help="Its name.  [default: its transformer's]")
@table_options
def feeder(call: Call, file: Path, name: str | None, preview: bool, **spelling: Any) -> None:
    """Store a transformer's lines and loads, for hosting studies.

    FILE is a folder of tables, a folder with a master.dss, or an OpenDSS model's main file. A
    feeder that has changed is stored as its next version, and earlier studies keep theirs.

    \b
    Example:
      contador import feeder model/master.dss --id main-street
    """
    done = import_feeder(import_request(call, preview=preview), file, Spelling(**spelling), name)
    stored = done.recorded
    summary = phrase(
        "Feeder {feeder}, with {customers}, is now stored as version {version}."
        if stored.changed
        else "Feeder {feeder}, with {customers}, was already stored as version {version}.",
        feeder=stored.feeder,
        customers=phrase(
            "{count:number} customer", "{count:number} customers", count=done.customers
        ),
        version=stored.version,
    )
    report_import(call, done, summary)
