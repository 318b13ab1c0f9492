"""`contador import contracts`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.contracts import ContractsFile
from contador.adapters.files.text import Spelling
from contador.application.contracts.recording import record_contracts
from contador.application.core.commands import command_meta
from contador.application.tariffs.catalogue import Tariffs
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
@preview_option
@file_options
def contracts(
    file: Path,
    preview: bool,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
    **spelling: Any,
) -> None:
    """Open, change and end contracts.

    The columns are account, meter, tariff, from and timezone, and one for any term. Optionally:
    until, customer, name, address, identity_number, email and phone. A row for the same account
    and meter with a later from is a change, and states all the terms from that day.

    \b
    Example, with contracts.csv holding
      account,meter,tariff,from,timezone,region
      A1,M1,mx/GDMTH,2025-01-01,America/Monterrey,Golfo Norte
      contador import contracts contracts.csv
    """
    with all_or_nothing():
        meta = command_meta(local_actor(), key=None if preview else key, reason=reason)
        source = ContractsFile(file, Spelling(**spelling))
        with books_to_fill(db, preview=preview) as services, source.table.locating():
            tariffs = Tariffs(services.log.view())
            requests = source.requests(lambda code: tariffs.tariff(code).definitions)
            done = record_contracts(services, meta, requests)
    result = done.result
    opened = count(result.opened, "contract")
    summary = f"{opened} opened, {result.changed:,} changed and {result.ended:,} ended."
    report(done, summary, source.table.notices, as_json=as_json, preview=preview)
