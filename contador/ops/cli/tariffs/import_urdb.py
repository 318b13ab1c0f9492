"""`contador import urdb`."""

from datetime import date
from pathlib import Path
from typing import Any

import click

from contador.adapters.files.documents import read_json
from contador.adapters.files.urdb import read_urdb
from contador.ops.cli.cases import naming
from contador.ops.cli.importing import all_or_nothing
from contador.ops.cli.options import DAY
from contador.ops.cli.tariffs.publishing import publish_and_report, publishing_options


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--label", metavar="LABEL", help="Which rate, if the file has several.")
@click.option("--code", metavar="CODE", help="The tariff's code.  [default: urdb/LABEL]")
@click.option("--from", "start", type=DAY, help="The first day on this rate.  [default: all days]")
@publishing_options
def urdb(
    file: Path,
    label: str | None,
    code: str | None,
    start: date | None,
    encoding: str | None,
    **options: Any,
) -> None:
    """Import a rate from OpenEI's Utility Rate Database.

    It becomes an ordinary tariff. Every field that was not applied is reported.

    \b
    Example:
      contador import urdb rate.json --code us/LP1
    """
    with all_or_nothing(), naming(file):
        document = read_json(file, encoding)
        publication, not_applied = read_urdb(document, label=label, code=code, start=start)
        publish_and_report(publication, start, not_applied=not_applied, **options)
