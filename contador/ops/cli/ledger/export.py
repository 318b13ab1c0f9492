"""`contador export`."""

from datetime import date
from pathlib import Path

import click

from contador.adapters.files.writing import new_file
from contador.adapters.wording import Language, phrase
from contador.application.billing.bills import bill_numbered
from contador.application.billing.issuer import issuer_of
from contador.application.core.services import ReadView
from contador.application.ledger import balances as ledger
from contador.application.ledger import exports
from contador.application.ledger.exports import ExportTally, Format
from contador.domain.core.errors import Invalid
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.exporting import out_options
from contador.ops.cli.options import DAY, together
from contador.ops.cli.output import progress, warn

_SHEETS = (Format.CSV, Format.XLSX)
_options = together(out_options, pass_call(as_of=True))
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
def bill(call: Call, number: str, language: Language, out: Path, force: bool) -> None:
    """Write a bill or a credit note as a PDF.

    \b
    Example:
      contador export bill ES-000001 --language en --out bill.pdf
    """
    form = _format(out, Format.PDF)
    with call.view() as view, new_file(out, replace=force) as file:
        written = exports.export_bill(file, view, bill_numbered(view.log, number), language)
        _warn_of_gaps(view, form, written)
    _report(call, out, form, written)


@export.command()
@_account
@_days
@_language
@_options
def bills(
    call: Call,
    account: str | None,
    start: date | None,
    until: date | None,
    language: Language,
    out: Path,
    force: bool,
) -> None:
    """Write bills and credit notes: a row for each line, or a zip with a PDF of each.

    \b
    Examples:
      contador export bills --out bills.xlsx
      contador export bills --from 2025-11-01 --out to-post.zip
    """
    form = _format(out, *_SHEETS, Format.ZIP)
    with call.open(long_run=form is Format.ZIP) as services:
        view = services.as_of(call.as_of)
        with new_file(out, replace=force) as file, progress(phrase("Exporting")):
            documents = exports.bills_issued(view, account, start, until)
            written = exports.export_bills(file, form, view, documents, language)
            _warn_of_gaps(view, form, written)
    _report(call, out, form, written)


@export.command()
@click.argument("account")
@_days
@_language
@_options
def statement(
    call: Call,
    account: str,
    start: date | None,
    until: date | None,
    language: Language,
    out: Path,
    force: bool,
) -> None:
    """Write an account's statement as a PDF, CSV or a workbook.

    \b
    Example:
      contador export statement A1 --from 2025-01-01 --until 2026-01-01 --out 2025.pdf
    """
    form = _format(out, Format.PDF, *_SHEETS)
    with call.view() as view, new_file(out, replace=force) as file:
        result = ledger.statement_of(view, account, start, until)
        written = exports.export_statement(file, form, view, result, language)
        _warn_of_gaps(view, form, written)
    _report(call, out, form, written)


@export.command()
@_account
@_days
@_options
def journal(
    call: Call, account: str | None, start: date | None, until: date | None, out: Path, force: bool
) -> None:
    """Write the journal for an accountant, with a row for each debit and credit.

    \b
    Example:
      contador export journal --from 2025-10-01 --until 2025-11-01 --out october.xlsx
    """
    form = _format(out, *_SHEETS)
    with call.view() as view, new_file(out, replace=force) as file, progress(phrase("Exporting")):
        rows = ledger.journal(view, account, start, until)
        written = exports.export_journal(file, form, rows)
    _report(call, out, form, written)


def _format(out: Path, *choices: Format) -> Format:
    if (ending := out.suffix[1:].lower()) not in choices:
        raise Invalid("ledger.wrong_ending", file=out, endings=[f".{form}" for form in choices])
    return Format(ending)


def _warn_of_gaps(view: ReadView, form: Format, written: ExportTally) -> None:
    if form not in _SHEETS and not issuer_of(view.log).name:
        warn(
            phrase(
                "No issuer heads the page. Set one with: contador issuer --name TEXT --address TEXT"
            )
        )
    if written.unprintable:
        warn(
            phrase(
                'The font lacks "{characters}", so ? was printed instead.',
                characters=written.unprintable,
            )
        )


def _report(call: Call, out: Path, form: Format, written: ExportTally) -> None:
    count = written.items
    if form in _SHEETS:
        text = phrase(
            "Wrote {count:number} row to {file}.",
            "Wrote {count:number} rows to {file}.",
            count=count,
            file=out,
        )
        call.report({"file": str(out), "rows": count}, text)
    else:
        text = phrase(
            "Wrote {count:number} document to {file}.",
            "Wrote {count:number} documents to {file}.",
            count=count,
            file=out,
        )
        call.report({"file": str(out), "documents": count}, text)
