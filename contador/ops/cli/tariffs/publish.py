"""`contador tariffs publish`."""

from datetime import date
from pathlib import Path

import click

from contador.application.tariffs.importing import import_tariff
from contador.ops.cli.calls import Call
from contador.ops.cli.cases import naming
from contador.ops.cli.importing import document_options, import_request
from contador.ops.cli.options import DAY
from contador.ops.cli.tariffs.publishing import report_publication


@click.command()
@click.option(
    "--from", "start", type=DAY, help="The first day on this definition.  [default: all days]"
)
@document_options
def publish(
    call: Call, file: Path, start: date | None, preview: bool, encoding: str | None
) -> None:
    """Publish a tariff from a TOML or JSON file.

    \b
    Example, with flat.toml holding
      code = "coop/flat"
      name = "One price"
      currency = "USD"
      charges = [{ kind = "energy.v1", code = "energy", label = "Energy", price = "energy" }]
      prices = [{ from = 2026-01-01, status = "official", prices = { energy = "0.12" } }]
      contador tariffs publish flat.toml
    """
    request = import_request(call, preview=preview)
    with naming(file):
        done = import_tariff(request, file, start=start, encoding=encoding)
    report_publication(call, done)
