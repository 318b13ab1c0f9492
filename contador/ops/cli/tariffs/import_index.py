"""`contador import index`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.text import Spelling
from contador.application.tariffs.importing import import_index
from contador.ops.cli.calls import Call
from contador.ops.cli.importing import import_request, report_import, table_options
from contador.ops.cli.tariffs.price_view import price_counts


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
@table_options
def index(
    call: Call,
    file: Path,
    name: str,
    per: str | None,
    timezone: str,
    preview: bool,
    **spelling: Any,
) -> None:
    """Record hourly or quarter-hourly energy prices.

    The columns are start and price.

    \b
    Example:
      contador import index market.csv --name omie --per mwh
    """
    request = import_request(call, preview=preview)
    done = import_index(request, file, Spelling(**spelling), index=name, timezone=timezone, per=per)
    report_import(call, done, f"{price_counts(done.recorded.added, done.recorded.changed)}.")
