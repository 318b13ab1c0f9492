"""`contador import payments`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.payments import PaymentsFile
from contador.adapters.files.text import Spelling
from contador.application.core.commands import command_meta
from contador.application.ledger.postings import record_payments
from contador.ops.cli.importing import (
    all_or_nothing,
    books_to_fill,
    file_options,
    preview_option,
    report,
)
from contador.ops.cli.ledger.entry_view import totals
from contador.ops.cli.output import count
from contador.ops.wiring import local_actor


@click.command()
@preview_option
@file_options
def payments(
    file: Path,
    preview: bool,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
    **spelling: Any,
) -> None:
    """Post payments, once for each reference.

    The columns are account, date, amount and reference. With a column bill, a payment settles that
    bill and not the oldest debt. A column currency is checked against the account's.

    \b
    Example, with payments.csv holding
      account,date,amount,reference
      A1,2025-11-10,41.31,TRF-1021
      contador import payments payments.csv
    """
    with all_or_nothing():
        meta = command_meta(local_actor(), key=None if preview else key, reason=reason)
        source = PaymentsFile(file, Spelling(**spelling))
        with books_to_fill(db, preview=preview, create=False) as services, source.table.locating():
            done = record_payments(services, meta, source.payments())
    result = done.result
    summary = f"{count(result.posted, 'payment')} posted"
    summary += f", for {totals(result)}." if result.posted else "."
    if result.unchanged:
        summary += f" {result.unchanged:,} had been posted before."
    report(done, summary, source.table.notices, as_json=as_json, preview=preview)
