"""`contador import urdb`."""

from datetime import date
from pathlib import Path

import click

from contador.application.tariffs.importing import import_urdb
from contador.ops.cli.calls import Call
from contador.ops.cli.cases import naming
from contador.ops.cli.importing import document_options, import_request
from contador.ops.cli.options import DAY
from contador.ops.cli.tariffs.publishing import report_publication


@click.command()
@click.option("--label", metavar="LABEL", help="Which rate, if the file has several.")
@click.option("--code", metavar="CODE", help="The tariff's code.  [default: urdb/LABEL]")
@click.option("--from", "start", type=DAY, help="The first day on this rate.  [default: all days]")
@document_options
def urdb(
    call: Call,
    file: Path,
    label: str | None,
    code: str | None,
    start: date | None,
    preview: bool,
    encoding: str | None,
) -> None:
    """Import a rate from OpenEI's Utility Rate Database.

    It becomes an ordinary tariff. Every field that was not applied is reported.

    \b
    Example:
      contador import urdb rate.json --code us/LP1
    """
    request = import_request(call, preview=preview)
    with naming(file):
        done = import_urdb(request, file, start=start, label=label, code=code, encoding=encoding)
    report_publication(call, done)
