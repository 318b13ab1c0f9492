"""`contador audit export`."""

from datetime import date
from pathlib import Path

import click

from contador.adapters.files.writing import new_file
from contador.adapters.log.store import AsOf
from contador.application.audit.bundles import export_bundle
from contador.domain.core.periods import Period
from contador.ops.cli.exporting import out_options
from contador.ops.cli.options import DAY, as_of_option, common
from contador.ops.cli.output import count, print_json, say
from contador.ops.wiring import open_services


@click.command()
@click.option("--account", metavar="ID", required=True, help="The account.")
@click.option("--from", "start", type=DAY, required=True, help="The first day.")
@click.option("--until", type=DAY, required=True, help="The first day after it.")
@click.option(
    "--links",
    is_flag=True,
    help="Add the hash of every event in the log, so that checkpoints can vouch for the bundle.",
)
@out_options
@as_of_option
@common
def export(
    account: str,
    start: date,
    until: date,
    links: bool,
    out: Path,
    force: bool,
    as_of: AsOf,
    db: str,
    as_json: bool,
) -> None:
    """Write a signed bundle of an account's bills that verifies and replays with no database.

    It holds nobody else's data, and no personal details.

    \b
    Example:
      contador audit export --account A1 --from 2025-01-01 --until 2026-01-01 --out A1-2025.json
    """
    with open_services(db) as services, new_file(out, replace=force) as file:
        period = Period.checked(start, until)
        signed = export_bundle(services.as_of(as_of), account, period, links=links)
        file.write(signed.text().encode())
    bills, events = len(signed.content.bills), len(signed.content.events)
    if as_json:
        about = {"position": signed.content.position, "public_key": signed.public_key}
        print_json({"file": str(out), "bills": bills, "events": events} | about)
    else:
        say(f"Wrote {count(bills, 'bill')} and {count(events, 'event')} to {out}.")
        say(f"Check it anywhere with: contador audit verify {out} --public-key {signed.public_key}")
