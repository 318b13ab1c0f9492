"""`contador import contracts`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.text import Spelling
from contador.adapters.wording import phrase
from contador.application.contracts.importing import import_contracts
from contador.ops.cli.calls import Call
from contador.ops.cli.importing import import_request, report_import, table_options


@click.command()
@table_options
def contracts(call: Call, file: Path, preview: bool, **spelling: Any) -> None:
    """Open, change and end contracts.

    The columns are account, meter, tariff, from and timezone, and one for any term. Optionally:
    until, customer, name, address, identity_number, email and phone. A row for the same account
    and meter with a later from is a change from that day. It keeps the terms and prices for which
    the file has no column, and drops those whose cells are empty.

    \b
    Example, with contracts.csv holding
      account,meter,tariff,from,timezone,region
      A1,M1,mx/GDMTH,2025-01-01,America/Monterrey,Golfo Norte
      contador import contracts contracts.csv
    """
    done = import_contracts(import_request(call, preview=preview), file, Spelling(**spelling))
    summary = phrase(
        "{count:number} contract opened, {changed:number} changed and {ended:number} ended.",
        "{count:number} contracts opened, {changed:number} changed and {ended:number} ended.",
        count=done.recorded.opened,
        changed=done.recorded.changed,
        ended=done.recorded.ended,
    )
    if cancelled := done.recorded.ends_cancelled:
        summary += " " + phrase(
            "{count:number} end was cancelled.",
            "{count:number} ends were cancelled.",
            count=cancelled,
        )
    report_import(call, done, summary)
