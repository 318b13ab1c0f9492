"""`contador reverse`."""

from datetime import date

import click

from contador.application.core.commands import origin_of
from contador.application.ledger.postings import reverse_entry
from contador.ops.cli.ledger.entry_view import report_entry
from contador.ops.cli.options import DAY, common, key_option, reason_option
from contador.ops.wiring import local_actor, open_books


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
    origin = origin_of(local_actor(), key=key, reason=reason)
    with open_books(db) as books:
        report_entry(reverse_entry(books, origin, reference, day), "reversed", as_json=as_json)
