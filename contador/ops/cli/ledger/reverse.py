"""`contador reverse`."""

from datetime import date

import click

from contador.application.core.commands import command_meta
from contador.application.ledger.postings import reverse_entry
from contador.ops.cli.ledger.entry_view import report_entry
from contador.ops.cli.options import DAY, common, key_option, reason_option
from contador.ops.wiring import local_actor, open_services


@click.command()
@click.argument("reference")
@click.option("--date", "day", type=DAY, help="The reversal's day.  [default: today]")
@reason_option
@key_option
@common
def reverse(
    reference: str, day: date | None, reason: str | None, key: str | None, db: str, as_json: bool
) -> None:
    """Undo a payment that bounced, or another entry, by posting its mirror.

    \b
    Example:
      contador reverse TRF-1021 --reason "Returned by the bank"
    """
    meta = command_meta(local_actor(), key=key, reason=reason)
    with open_services(db) as services:
        report_entry(reverse_entry(services, meta, reference, day), "reversed", as_json=as_json)
