"""Rows as CSV or as a workbook. No text in them can become a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, BinaryIO, NamedTuple

Cell = str | int | Decimal | date | None

# A spreadsheet set to another separator starts a cell after a semicolon, a tab or a line end too.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
# What XML cannot hold is written as _x0001_, and so text of that shape must be escaped itself.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
SHEET_ROWS = 1_048_576


class Sheet(NamedTuple):
    name: str
    headings: Sequence[str]
    rows: Iterable[Sequence[Cell]]


def write_csv(sheet: Sheet, file: BinaryIO) -> int:
    """With the byte order mark that Excel needs to read UTF-8. It returns the number of rows."""
    text, count = io.TextIOWrapper(file, "utf-8-sig", newline=""), 0
    writer = csv.writer(text)
    writer.writerow(sheet.headings)
    for row in sheet.rows:
        writer.writerow(map(_csv_cell, row))
        count += 1
    text.detach()
    return count


def _csv_cell(value: Cell) -> Cell:
    if isinstance(value, Decimal):
        return format(value, "f")
    return _FORMULA.sub("'", value) if isinstance(value, str) else value


def write_workbook(sheet: Sheet, file: BinaryIO) -> int:
    """Rows that do not fit on one sheet carry on in the next."""
    from openpyxl import Workbook  # type: ignore[import-untyped]
    from openpyxl.cell import WriteOnlyCell  # type: ignore[import-untyped]
    from openpyxl.styles import Font  # type: ignore[import-untyped]

    workbook, count = Workbook(write_only=True), 0

    def new_page() -> Any:
        pages = len(workbook.worksheets)
        page = workbook.create_sheet(f"{sheet.name} {pages + 1}" if pages else sheet.name)
        page.freeze_panes = "A2"
        page.sheet_format.defaultColWidth = 18
        headings = [WriteOnlyCell(page, name) for name in sheet.headings]
        for heading in headings:
            heading.font = Font(bold=True)
        page.append(headings)
        return page

    def cell(value: Cell) -> Any:
        if isinstance(value, str):
            made = WriteOnlyCell(page, _UNWRITABLE.sub(lambda c: f"_x{ord(c[0]):04X}_", value))
            made.data_type, made.number_format = "s", "@"
        elif isinstance(value, Decimal):
            decimals = len(format(value, "f").partition(".")[2])
            made = WriteOnlyCell(page, value)
            made.number_format = f"#,##0.{'0' * decimals}".rstrip(".")
        else:
            return value
        return made

    page = new_page()
    for row in sheet.rows:
        if count and not count % (SHEET_ROWS - 1):
            page = new_page()
        page.append([cell(value) for value in row])
        count += 1
    workbook.save(file)
    return count
