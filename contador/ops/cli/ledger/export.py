"""`contador export`."""

from datetime import date
from pathlib import Path

import click

from contador.adapters.documents.wording import Language
from contador.adapters.files.writing import new_file
from contador.adapters.log.store import AsOf
from contador.application.billing.bills import bill_numbered
from contador.application.billing.issuer import issuer_of
from contador.application.core.services import ReadView
from contador.application.ledger import balances as ledger
from contador.application.ledger import exports
from contador.application.ledger.exports import Format, Written
from contador.domain.core.errors import Invalid
from contador.ops.cli.exporting import out_options
from contador.ops.cli.options import DAY, as_of_option, common, together
from contador.ops.cli.output import count, print_json, progress, say, warn
from contador.ops.wiring import open_services

_SHEETS = (Format.CSV, Format.XLSX)
_options = together(out_options, as_of_option, common)
_account = click.option("--account", metavar="ID", help="This account only.")
_days = together(
    click.option("--from", "start", type=DAY, help="Only what is dated this day or later."),
    click.option("--until", type=DAY, help="Only what is dated before this day."),
)
_language = click.option(
    "--language",
    type=click.Choice(Language, case_sensitive=False),
    default="es",
    show_default=True,
    help="The language of a PDF.",
)


@click.group()
def export() -> None:
    """Write bills, statements and the journal as PDF, CSV or a workbook.

    The file's ending sets its format. A PDF is not a tax-stamped invoice.

    \b
    Example:
      contador export bill MX-000001 --out bill.pdf
    """


@export.command()
@click.argument("number")
@_language
@_options
def bill(
    number: str, language: Language, out: Path, force: bool, as_of: AsOf, db: str, as_json: bool
) -> None:
    """Write a bill or a credit note as a PDF.

    \b
    Example:
      contador export bill ES-000001 --language en --out bill.pdf
    """
    form = _format(out, Format.PDF)
    with open_services(db) as services, new_file(out, replace=force) as file:
        at = services.as_of(as_of)
        written = exports.export_bill(file, at, bill_numbered(at.log, number), language)
        _advise(at, form, written)
    _report(out, form, written, as_json)


@export.command()
@_account
@_days
@_language
@_options
def bills(
    account: str | None,
    start: date | None,
    until: date | None,
    language: Language,
    out: Path,
    force: bool,
    as_of: AsOf,
    db: str,
    as_json: bool,
) -> None:
    """Write bills and credit notes: a row for each line, or a zip with a PDF of each.

    \b
    Examples:
      contador export bills --out bills.xlsx
      contador export bills --from 2025-11-01 --out to-post.zip
    """
    form = _format(out, *_SHEETS, Format.ZIP)
    with open_services(db) as services, new_file(out, replace=force) as file, progress("Exporting"):
        at = services.as_of(as_of)
        found = exports.bills_issued(at, account, start, until)
        written = exports.export_bills(file, form, at, found, language)
        _advise(at, form, written)
    _report(out, form, written, as_json)


@export.command()
@click.argument("account")
@_days
@_language
@_options
def statement(
    account: str,
    start: date | None,
    until: date | None,
    language: Language,
    out: Path,
    force: bool,
    as_of: AsOf,
    db: str,
    as_json: bool,
) -> None:
    """Write an account's statement as a PDF, CSV or a workbook.

    \b
    Example:
      contador export statement A1 --from 2025-01-01 --until 2026-01-01 --out 2025.pdf
    """
    form = _format(out, Format.PDF, *_SHEETS)
    with open_services(db) as services, new_file(out, replace=force) as file:
        at = services.as_of(as_of)
        found = ledger.statement_of(at, account, start, until)
        written = exports.export_statement(file, form, at, found, language)
        _advise(at, form, written)
    _report(out, form, written, as_json)


@export.command()
@_account
@_days
@_options
def journal(
    account: str | None,
    start: date | None,
    until: date | None,
    out: Path,
    force: bool,
    as_of: AsOf,
    db: str,
    as_json: bool,
) -> None:
    """Write the journal for an accountant, with a row for each debit and credit.

    \b
    Example:
      contador export journal --from 2025-10-01 --until 2025-11-01 --out october.xlsx
    """
    form = _format(out, *_SHEETS)
    with open_services(db) as services, new_file(out, replace=force) as file, progress("Exporting"):
        rows = ledger.journal(services.as_of(as_of), account, start, until)
        written = exports.export_journal(file, form, rows)
    _report(out, form, written, as_json)


def _format(out: Path, *choices: Format) -> Format:
    if (ending := out.suffix[1:].lower()) not in choices:
        raise Invalid(f"The name of {out} must end in .{' or .'.join(choices)}.")
    return Format(ending)


def _advise(at: ReadView, form: Format, written: Written) -> None:
    if form not in _SHEETS and not issuer_of(at.log).name:
        warn("No issuer heads the page. Set one with: contador issuer --name TEXT --address TEXT")
    if written.unprintable:
        warn(f'The font lacks "{written.unprintable}", so ? was printed instead.')


def _report(out: Path, form: Format, written: Written, as_json: bool) -> None:
    noun = "row" if form in _SHEETS else "document"
    if as_json:
        print_json({"file": str(out), f"{noun}s": written.items})
    else:
        say(f"Wrote {count(written.items, noun)} to {out}.")
