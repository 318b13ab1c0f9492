"""`contador tariffs publish`."""

from datetime import date
from pathlib import Path
from typing import Any

import click

from contador.adapters.files.tariffs import publication_of, read_tariff
from contador.ops.cli.cases import naming
from contador.ops.cli.importing import all_or_nothing
from contador.ops.cli.options import DAY
from contador.ops.cli.tariffs.publishing import publish_and_report, publishing_options


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--from", "start", type=DAY, help="The first day on this definition.  [default: all days]"
)
@publishing_options
def publish(file: Path, start: date | None, encoding: str | None, **options: Any) -> None:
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
    with all_or_nothing(), naming(file):
        publish_and_report(publication_of(read_tariff(file, encoding)), start, **options)
