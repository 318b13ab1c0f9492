"""A workbook's sheets as tab-separated text, with a line for each row."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from typing import IO, Any
from zipfile import ZipFile

import openpyxl  # type: ignore[import-untyped]

from contador.adapters.files.text import BLOCK_BYTES, TYPED_POINT
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.messages import Message, Text, message

LARGEST_WORKBOOK_BYTES = 2**30
MOST_CELLS = 20_000_000
MOST_ROWS = 1_048_576
_MOST_TEXT_BYTES = 256 * 2**20
# Sheets are streamed. The library holds each other member in memory.
_LARGEST_HELD_BYTES = {"xl/sharedStrings.xml": 128 * 2**20, "xl/styles.xml": 16 * 2**20}
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_DAY_ZERO = datetime(1899, 12, 31)  # noqa: DTZ001 - A workbook's times have no zone.

Blocks = Iterator[tuple[int, bytes]]


def sheets(
    name: Text, file: IO[bytes], archive: ZipFile, notices: list[Message]
) -> list[tuple[Message, Blocks]]:
    """The name and the text of each sheet that is not hidden."""
    with _parsing(name):
        _inspect(name, archive)
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    visible, limits = [], _WorkbookLimits(name)
    for sheet in workbook.worksheets:
        title = message("files.sheet_of", part=name, sheet=sheet.title)
        if sheet.sheet_state == "visible":
            visible.append((title, _blocks(title, sheet, limits)))
        else:
            notices.append(message("files.hidden_sheet", part=title))
    return visible


class _WorkbookLimits:
    """Counts what is read, since a small sheet can set cells far apart or repeat a long text."""

    def __init__(self, name: Text) -> None:
        self._name, self._cells, self._bytes = name, MOST_CELLS, _MOST_TEXT_BYTES

    def spend(self, line: int, cells: int, size: int) -> None:
        self._cells, self._bytes = self._cells - max(cells, 1), self._bytes - size
        if line > MOST_ROWS or self._cells < 0 or self._bytes < 0:
            raise Invalid(
                "files.workbook_too_wide",
                part=self._name,
                rows=MOST_ROWS,
                cells=MOST_CELLS,
                mebibytes=_MOST_TEXT_BYTES >> 20,
            )


@contextmanager
def _parsing(name: Text) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ContadorError:
        raise
    except Exception as error:  # The library lets through whatever a damaged file causes.
        raise Invalid("files.workbook_damaged", part=name, detail=str(error)[:100]) from None


def _inspect(name: Text, archive: ZipFile) -> None:
    members = archive.infolist()
    if sum(member.file_size for member in members) > LARGEST_WORKBOOK_BYTES or any(
        member.file_size > _LARGEST_HELD_BYTES.get(member.filename, member.file_size)
        for member in members
    ):
        raise Invalid("files.workbook_too_large", part=name)
    for member in members:
        if not member.filename.endswith((".xml", ".rels")):
            continue
        with archive.open(member) as inner:
            data = b""
            while more := inner.read(BLOCK_BYTES):
                data = data[-10_000:] + more
                if b"<!DOCTYPE" in data:
                    raise Invalid("files.workbook_entities", part=name)
                if b"<f" in data and (formula := _UNCALCULATED.search(data)):
                    raise Invalid(
                        "files.formula_not_calculated", part=name, cell=formula[1].decode()
                    )


def _blocks(title: Text, sheet: Any, limits: _WorkbookLimits) -> Blocks:
    sheet.reset_dimensions()  # Programs often state them wrongly.
    rows, line = sheet.iter_rows(), 0
    while True:
        text, first = io.StringIO(), line + 1
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        with _parsing(title):
            for row in rows:
                line += 1
                cells = ["" if cell.value is None else _text(cell) for cell in row]
                limits.spend(line, len(row), sum(map(len, cells)))
                writer.writerow(cells if any(cells) else ())
                if text.tell() > BLOCK_BYTES:
                    break
        if line < first:
            return
        yield first, text.getvalue().encode(errors="replace")


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, str):
        return " ".join(value.splitlines())
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return _number(value, cell.number_format or "")
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    if isinstance(value, datetime) and value < _DAY_ZERO + timedelta(days=2):
        value -= _DAY_ZERO
    # A time is kept as a fraction of a day, and one that was filled down has drifted a little.
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        return f"{value + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")
    return str(value)


def _number(value: float, shown_as: str) -> str:
    if shown_as.endswith("%") and not shown_as.endswith("\\%"):
        return f"{value * 100:.15g}%"
    if value == int(value):
        zero_padded = not shown_as.strip("0")
        return str(int(value)).zfill(len(shown_as) if zero_padded else 0)
    return f"{value:.15g}".replace(".", TYPED_POINT)
