"""`contador import index`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.indexes import IndexFile
from contador.adapters.files.text import Spelling
from contador.application.core.commands import command_meta
from contador.application.tariffs.indexes import revise_index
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
@click.option("--name", required=True, help="The index, as contracts name it in price_index.")
@click.option(
    "--per", type=click.Choice(["kwh", "mwh"]), help="What a price is for.  [default: kwh]"
)
@click.option(
    "--timezone",
    metavar="ZONE",
    default="Europe/Madrid",
    show_default=True,
    help="The zone of times that state none.",
)
@preview_option
@file_options
def index(
    file: Path,
    name: str,
    per: str | None,
    timezone: str,
    preview: bool,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
    **spelling: Any,
) -> None:
    """Record hourly or quarter-hourly energy prices.

    The columns are start and price.

    \b
    Example:
      contador import index market.csv --name omie --per mwh
    """
    with all_or_nothing():
        meta = command_meta(local_actor(), key=None if preview else key, reason=reason)
        source = IndexFile(file, Spelling(**spelling))
        prices = source.prices(timezone=timezone, per=per)
        with books_to_fill(db, preview=preview) as services, source.table.locating():
            done = revise_index(services, meta, name, prices)
    summary = f"{count(done.result.added, 'price')} added and {done.result.changed:,} changed."
    report(done, summary, source.table.notices, as_json=as_json, preview=preview)
