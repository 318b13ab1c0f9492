"""`contador import network`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.text import Spelling
from contador.adapters.wording import phrase
from contador.application.grid.importing import import_network
from contador.ops.cli.calls import Call
from contador.ops.cli.importing import import_request, report_import, table_options


@click.command()
@click.option("--timezone", metavar="ZONE", help="The zone of the transformers' days.")
@table_options
def network(call: Call, file: Path, timezone: str | None, preview: bool, **spelling: Any) -> None:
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
    request = import_request(call, preview=preview)
    done = import_network(request, file, Spelling(**spelling), timezone=timezone)
    tally = done.recorded
    links = phrase(
        "{count:number} link added, {corrected:number} changed and {unchanged:number} unchanged",
        "{count:number} links added, {corrected:number} changed and {unchanged:number} unchanged",
        count=tally.linked,
        corrected=tally.corrected,
        unchanged=tally.unchanged,
    )
    summary = phrase(
        "{links}; {count:number} transformer described.",
        "{links}; {count:number} transformers described.",
        links=links,
        count=tally.transformers,
    )
    report_import(call, done, summary)
