"""Bills, statements and the journal as files. The PDF library is loaded only to make a PDF."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from enum import StrEnum
from typing import BinaryIO, NamedTuple
from zipfile import ZipFile

from msgspec import structs

from contador.adapters.documents.sheets import Cell, Sheet, write_csv, write_workbook
from contador.adapters.wording import Language
from contador.application.billing.bills import Document, all_bills, bills_at
from contador.application.core.batches import BatchTask, share
from contador.application.core.services import ReadView, Services
from contador.application.ledger.balances import check_days
from contador.domain.billing.bills import Billed
from contador.domain.core.errors import Invalid
from contador.domain.ledger.statements import JournalRow, Statement
from contador.projections.core.base import Window
from contador.projections.ledger.totals import list_entries

_BILLS_TO_A_PIECE = 50
_BILL_COLUMNS = "number,account,contract,meter,issued,cancels,replaces,tariff,currency"
_LINE_COLUMNS = "code,label,category,band,from,until,quantity,unit,price,factor,amount"
_STATEMENT_COLUMNS = "account,date,kind,reference,bill,due,currency,amount,balance,booked"


class Format(StrEnum):
    PDF = "pdf"
    CSV = "csv"
    XLSX = "xlsx"
    ZIP = "zip"


class ExportTally(NamedTuple):
    """How many rows or PDFs there are, and the characters in those that the font lacks."""

    items: int
    unprintable: str = ""


class PrintTask(BatchTask[list[int], list[tuple[bytes, str]]], frozen=True):
    """Prints the bills at some positions."""

    position: int
    language: Language

    def begin(self, services: Services) -> Callable[[list[int]], list[tuple[bytes, str]]]:
        from contador.application.ledger.documents import print_bills

        view = services.as_of(self.position)
        return lambda piece: list(print_bills(view, bills_at(view.log, piece), self.language))


def bills_issued(
    view: ReadView, account: str | None, start: date | None, until: date | None
) -> Iterator[Document]:
    check_days(start, until)
    first, stop = start or date.min, until or date.max
    bills = _bills_since(view, start) if start and account is None else all_bills(view, account)
    return (bill for bill in bills if first <= bill.event.dated < stop)


def _bills_since(view: ReadView, day: date) -> Iterator[Document]:
    """All from the first entry booked on a day or later. None is booked before it is dated."""
    first = view.ask(list_entries, Window(1), None, day)
    after = first[0].position - 1 if first else view.position
    for page in view.log.pages(Billed, after=after):
        yield from page


def export_bill(file: BinaryIO, view: ReadView, bill: Document, language: Language) -> ExportTally:
    from contador.application.ledger.documents import print_bills

    [pdf] = print_bills(view, [bill], language)
    file.write(pdf.content)
    return ExportTally(1, pdf.unprintable)


def export_bills(
    file: BinaryIO, form: Format, view: ReadView, bills: Iterable[Document], language: Language
) -> ExportTally:
    """A row for each line, or a zip with a PDF for each bill."""
    if form is not Format.ZIP:
        columns = f"{_BILL_COLUMNS},{_LINE_COLUMNS}".split(",")
        return _write(file, form, Sheet("Bills", columns, _bill_rows(bills)))
    numbers = {bill.position: bill.event.number for bill in bills}
    positions = list(numbers)
    pieces = (
        positions[n : n + _BILLS_TO_A_PIECE] for n in range(0, len(positions), _BILLS_TO_A_PIECE)
    )
    # Workers answer through Redis, where a customer's name could not be erased.
    services = replace(view.services, workers=None) if view.services.redis else view.services
    unprintable: set[str] = set()
    with ZipFile(file, "w") as archive:
        for piece, pdfs in share(services, PrintTask(view.position, language), pieces):
            for position, (content, lacking) in zip(piece, pdfs, strict=True):
                archive.writestr(f"{numbers[position]}.pdf", content)
                unprintable.update(lacking)
    return ExportTally(len(numbers), "".join(sorted(unprintable)))


def export_statement(
    file: BinaryIO, form: Format, view: ReadView, statement: Statement, language: Language
) -> ExportTally:
    if form is not Format.PDF:
        columns = _STATEMENT_COLUMNS.split(",")
        return _write(file, form, Sheet("Statement", columns, _statement_rows(statement)))
    from contador.application.ledger.documents import print_statement

    pdf = print_statement(view, statement, language)
    file.write(pdf.content)
    return ExportTally(1, pdf.unprintable)


def export_journal(file: BinaryIO, form: Format, rows: Iterable[JournalRow]) -> ExportTally:
    columns = ["date" if name == "day" else name for name in JournalRow.__struct_fields__]
    return _write(file, form, Sheet("Journal", columns, map(structs.astuple, rows)))


def _write(file: BinaryIO, form: Format, sheet: Sheet) -> ExportTally:
    writer = {Format.CSV: write_csv, Format.XLSX: write_workbook}.get(form)
    if writer is None:
        raise Invalid("documents.wrong_format", format=form.name, field="format")
    return ExportTally(writer(sheet, file))


def _bill_rows(bills: Iterable[Document]) -> Iterator[list[Cell]]:
    for fact in (issued.event for issued in bills):
        bill: list[Cell] = [fact.number, fact.account, fact.contract, fact.meter, fact.dated]
        bill += [getattr(fact, "cancels", None), getattr(fact, "replaces", None)]
        for line in fact.bill.lines:
            yield [
                *(*bill, fact.bill.tariff, fact.bill.currency),
                *(line.code, line.label, line.category, line.band),
                *(line.period.start, line.period.until),
                *(line.quantity, line.unit, line.price, line.factor, line.amount),
            ]


def _statement_rows(statement: Statement) -> Iterator[list[Cell]]:
    """The opening balance comes first, so that the amounts add up to the last balance."""
    account, currency, opening = statement.account, statement.currency, statement.opening
    start = statement.start
    yield [account, start, "opening", None, None, None, currency, opening, opening, start]
    for line in statement.lines:
        entry = line.entry
        about = entry.day, entry.kind, entry.reference, entry.bill, entry.due
        yield [account, *about, currency, entry.amount, line.balance, entry.booked]
