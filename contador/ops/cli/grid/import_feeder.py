"""`contador import feeder`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.text import Spelling
from contador.adapters.wording import phrase
from contador.application.core.commands import CommandResult, command_meta
from contador.application.grid.hosting.importing import FeederFiles, import_feeder
from contador.ops.cli.importing import (
    all_or_nothing,
    books_to_fill,
    file_options,
    preview_option,
    report,
)
from contador.ops.wiring import local_actor


@click.command()
@click.option("--id", "name", metavar="ID", help="Its name.  [default: its transformer's]")
@preview_option
@file_options
def feeder(
    file: Path,
    name: str | None,
    preview: bool,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
    **spelling: Any,
) -> None:
    """Store a transformer's lines and loads, for hosting studies.

    FILE is a folder of tables, a folder with a master.dss, or an OpenDSS model's main file. A
    feeder that has changed is stored as its next version, and earlier studies keep theirs.

    \b
    Example:
      contador import feeder model/master.dss --id main-street
    """
    with all_or_nothing():
        meta = command_meta(local_actor(), key=None if preview else key, reason=reason)
        files = FeederFiles.at(file, Spelling(**spelling))
        with books_to_fill(db, preview=preview) as services:
            done = import_feeder(services, meta, files, name)
    stored = done.result.stored
    summary = phrase(
        "Feeder {feeder}, with {customers}, is now stored as version {version}."
        if stored.changed
        else "Feeder {feeder}, with {customers}, was already stored as version {version}.",
        feeder=stored.feeder,
        customers=phrase(
            "{count:number} customer", "{count:number} customers", count=done.result.customers
        ),
        version=stored.version,
    )
    report(
        CommandResult(stored, done.position),
        summary,
        done.result.notices,
        as_json=as_json,
        preview=preview,
    )
