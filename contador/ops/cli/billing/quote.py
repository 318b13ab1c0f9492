"""`contador quote`."""

from pathlib import Path

import click

from contador.adapters.files.documents import read_case
from contador.adapters.wording import phrase
from contador.application.billing import quotes
from contador.ops.cli.billing.bill_view import print_bill, quote_json
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.cases import naming, optional_log
from contador.ops.cli.options import encoding_option
from contador.ops.cli.output import print_json


@click.command()
@click.argument("case", type=click.Path(path_type=Path))
@encoding_option
@pass_call()
def quote(call: Call, case: Path, encoding: str | None) -> None:
    """Price the quantities of a paper bill.

    CASE is a JSON file with tariff, from, until, terms and usage, and optionally issued and prices.
    Nothing is stored and no database is needed; if there is one, its tariffs and prices count.

    \b
    Example, with case.json holding
      {"tariff": "es/2.0TD", "from": "2025-10-01", "until": "2025-11-01",
       "terms": {"contracted_kw": ["4.6", "4.6"], "access_only": true},
       "usage": {"kwh": {"P1": "105", "P2": "79", "P3": "123"}}}
      contador quote case.json
    """
    read = read_case(case, encoding)
    with optional_log(call.db) as log, naming(case):
        bill = quotes.quote(read, log)
    if call.as_json:
        print_json(quote_json(bill))
    else:
        print_bill(phrase("Quote for {file}", file=case.name), bill)
