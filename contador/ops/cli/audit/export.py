"""`contador audit export`."""

from datetime import date
from pathlib import Path

import click

from contador.adapters.files.writing import new_file
from contador.adapters.wording import phrase
from contador.application.audit.bundles import export_bundle
from contador.domain.core.periods import Period
from contador.ops.cli.audit.verify import bundle_contents
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.exporting import out_options
from contador.ops.cli.options import DAY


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
@pass_call(as_of=True)
def export(
    call: Call, account: str, start: date, until: date, links: bool, out: Path, force: bool
) -> None:
    """Write a signed bundle of an account's bills that verifies and replays with no database.

    It holds nobody else's data, and no personal details.

    \b
    Example:
      contador audit export --account A1 --from 2025-01-01 --until 2026-01-01 --out A1-2025.json
    """
    with call.view() as view, new_file(out, replace=force) as file:
        period = Period.checked(start, until)
        signed = export_bundle(view, account, period, links=links)
        file.write(signed.text().encode())
    bundle = signed.content
    document = {
        "file": str(out),
        "bills": len(bundle.bills),
        "events": len(bundle.events),
        "position": bundle.position,
        "public_key": signed.public_key,
    }
    text = phrase(
        "Wrote {contents:and} to {file}.\n"
        "Check it anywhere with: contador audit verify {file} --public-key {key}",
        contents=bundle_contents(bundle),
        file=out,
        key=signed.public_key,
    )
    call.report(document, text)
