"""`contador import network`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.network import NetworkFile
from contador.adapters.files.text import Spelling
from contador.application.core.commands import command_meta
from contador.application.grid.network import record_network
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
@click.option("--timezone", metavar="ZONE", help="The zone of the transformers' days.")
@preview_option
@file_options
def network(
    file: Path,
    timezone: str | None,
    preview: bool,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
    **spelling: Any,
) -> None:
    """Link meters to transformers.

    The columns are meter, transformer and role (macro, customer or concentrator), and optionally
    from, until, service_drop_m, latitude, longitude and timezone. A row with a later from moves
    the meter. Any other change to a stored link needs --reason, and corrects past balances.

    \b
    Example, with network.csv holding
      meter,transformer,role
      MACRO-1,T1,macro
      M1,T1,customer
      contador import network network.csv --timezone America/Bogota
    """
    with all_or_nothing():
        meta = command_meta(local_actor(), key=None if preview else key, reason=reason)
        source = NetworkFile(file, Spelling(**spelling))
        with books_to_fill(db, preview=preview) as services, source.table.locating():
            done = record_network(services, meta, source.links(), source.sites(timezone))
    tally = done.result
    summary = (
        f"{count(tally.linked, 'link')} added, {tally.corrected:,} changed and "
        f"{tally.unchanged:,} unchanged; {count(tally.transformers, 'transformer')} described."
    )
    report(done, summary, source.table.notices, as_json=as_json, preview=preview)
