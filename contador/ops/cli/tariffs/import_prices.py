"""`contador import prices`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.text import Spelling
from contador.adapters.wording import phrase
from contador.application.tariffs.importing import import_prices
from contador.application.tariffs.prices import PricesPreview
from contador.ops.cli.calls import Call
from contador.ops.cli.importing import import_request, report_import, table_options
from contador.ops.cli.output import say
from contador.ops.cli.tariffs.price_view import price_counts, print_changes


@click.command()
@table_options
def prices(call: Call, file: Path, preview: bool, **spelling: Any) -> None:
    """Add prices, or revise them. Bills already issued do not change.

    The columns are tariff, region, from, until and status, and one for each price. A blank region
    is every region, and a blank price is not given. Changing a stored price needs --reason.
    FILE may be CSV, a workbook, or a zip of them.

    \b
    Example, with prices.csv holding
      tariff,region,from,until,status,capacity
      mx/GDMTH,Jalisco,2026-09-01,2026-10-01,transcribed,401.23
      contador import prices prices.csv
    """
    done = import_prices(import_request(call, preview=preview), file, Spelling(**spelling))
    result = done.recorded
    counts = price_counts(result.added, result.changed)
    if call.as_json or not isinstance(result, PricesPreview):
        report_import(call, done, f"{counts}.")
        return
    for notice in done.notices:
        say(notice)
    print_changes(result.changes)
    if result.needs_reason:
        say(phrase("It would leave {prices}, and needs --reason.", prices=counts))
    else:
        say(phrase("It would leave {prices}.", prices=counts))
