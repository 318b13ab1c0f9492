"""`contador import feeder`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.text import Spelling
from contador.adapters.opendss.folders import read_feeder
from contador.application.core.commands import command_meta
from contador.application.grid.hosting.feeders import store_feeder
from contador.ops.cli.importing import (
    all_or_nothing,
    books_to_fill,
    file_options,
    preview_option,
    report,
)
from contador.ops.cli.output import count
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
        model, notices = read_feeder(file, Spelling(**spelling))
        with books_to_fill(db, preview=preview) as services:
            done = store_feeder(services, meta, model, name)
    stored = done.result
    summary = (
        f"Feeder {stored.feeder}, with {count(len(model.customers), 'customer')}, "
        f"{'is now' if stored.changed else 'was already'} stored as version {stored.version}."
    )
    report(done, summary, notices, as_json=as_json, preview=preview)
