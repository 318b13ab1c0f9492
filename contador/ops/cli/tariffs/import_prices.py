"""`contador import prices`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from contador.adapters.files.prices import PricesFile
from contador.adapters.files.text import Spelling
from contador.application.core.commands import command_meta
from contador.application.tariffs.catalogue import Tariffs
from contador.application.tariffs.prices import compare_prices, price_names, revise_prices
from contador.ops.cli.cases import optional_log
from contador.ops.cli.importing import all_or_nothing, file_options, preview_option, report
from contador.ops.cli.output import count, print_json, say
from contador.ops.cli.tariffs.price_view import changes_summary, print_changes
from contador.ops.wiring import local_actor, open_services


@click.command()
@preview_option
@file_options
def prices(
    file: Path,
    preview: bool,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
    **spelling: Any,
) -> None:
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
    with all_or_nothing():
        meta = command_meta(local_actor(), key=key, reason=reason)
        source = PricesFile(file, Spelling(**spelling))
        if preview:
            _preview(source, db, as_json=as_json)
            return
        with open_services(db, create=True) as services, source.table.locating():
            rows = source.rows(partial(price_names, Tariffs(services.log.view())))
            done = revise_prices(services, meta, rows)
    summary = f"{count(done.result.added, 'price')} added and {done.result.changed:,} changed."
    report(done, summary, source.table.notices, as_json=as_json)


def _preview(source: PricesFile, db: str, *, as_json: bool) -> None:
    with optional_log(db) as log, source.table.locating():
        tariffs = Tariffs(log)
        _, changes = compare_prices(tariffs, source.rows(partial(price_names, tariffs)))
    needs_reason, notices = any(each.alters for each in changes), source.table.notices
    if as_json:
        found = {"preview": True, "needs_reason": needs_reason, "changes": changes}
        print_json({"position": log.position if log else 0, **found, "notices": notices})
        return
    for notice in notices:
        say(notice)
    print_changes(changes)
    say(f"It would leave {changes_summary(changes)}" + ", and needs --reason" * needs_reason + ".")
