"""`contador import payments`."""

from pathlib import Path
from typing import Any

import click

from contador.adapters.files.text import Spelling
from contador.adapters.wording import phrase
from contador.application.ledger.importing import import_payments
from contador.domain.core.money import Money
from contador.ops.cli.calls import Call
from contador.ops.cli.importing import import_request, report_import, table_options


@click.command()
@table_options
def payments(call: Call, file: Path, preview: bool, **spelling: Any) -> None:
    """Post payments, once for each reference.

    The columns are account, date, amount and reference. With a column bill, a payment settles that
    bill and not the oldest debt. A column currency is checked against the account's.

    \b
    Example, with payments.csv holding
      account,date,amount,reference
      A1,2025-11-10,41.31,TRF-1021
      contador import payments payments.csv
    """
    request = import_request(call, preview=preview, create=False)
    done = import_payments(request, file, Spelling(**spelling))
    result = done.recorded
    posted = phrase(
        "{count:number} payment posted, for {totals:and}.",
        "{count:number} payments posted, for {totals:and}.",
        count=result.posted,
        totals=[Money(amount, currency) for currency, amount in result.totals.items()],
    )
    sentences = [posted if result.posted else phrase("0 payments posted.")]
    if result.unchanged:
        sentences.append(phrase("{known:number} had been posted before.", known=result.unchanged))
    report_import(call, done, " ".join(sentences), warnings=result.warnings)
