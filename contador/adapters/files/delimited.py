"""Delimited text: finding its header and its separator, and reading its rows a block at a time."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import polars as pl

from contador.adapters.files.parts import FilePart
from contador.adapters.files.positions import FilePosition
from contador.adapters.files.prefetching import prefetched
from contador.adapters.files.text import occurrences
from contador.domain.core.errors import Invalid
from contador.domain.core.messages import message
from contador.domain.core.names import search_key

LINE = "line"
MOST_COLUMNS = 2000
_SEPARATORS = ",;\t|"
_HEADER_WITHIN_LINES = 50
_INVISIBLE = " \t\n\xa0\u202f\u200b\ufeff"
_TOTAL = re.compile(r"(grand_)?(totals?|totales|suma|sum)(_(general|kwh|wh|consumo|usage))?")
_SPLIT_UNIT = re.compile(r"(?<![^_])k_(?=(wh?|varh?|vah)(_|$))")
_DATE = re.compile(r"\d+[-/.]\w+[-/.]\d\d|\d:\d\d")


class Header(NamedTuple):
    """The line above a table's rows. `known` counts the cells that were recognised."""

    line: int
    separator: str
    cells: list[str]
    known: int = 0


def header_key(header: str) -> str:
    """A header with its case, accents, spaces and brackets set aside."""
    key = re.sub(r"[\W_]+", "_", search_key(header)).strip("_")
    return _SPLIT_UNIT.sub("k", key)


def early_lines(part: FilePart) -> Iterator[Header]:
    """Each of the first lines that holds something, as each separator in it would split it.

    A tab is always tried, so below a header of one cell a comma is part of a number.
    """
    for number, line in enumerate(islice(io.BytesIO(part.start), _HEADER_WITHIN_LINES), 1):
        text = line[:50_000].decode(errors="ignore").rstrip("\n")
        for separator in "\t" if part.typed else _SEPARATORS:
            if separator != "\t" and separator not in text:
                continue
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
            if any(cells := [cell.strip(_INVISIBLE) for cell in cells]):
                yield Header(number, separator, cells)


def find_header(part: FilePart, known: Collection[str]) -> Header:
    """The early line with the most of the `known` header keys."""
    candidates = [
        line._replace(known=sum(key in known for key in set(map(header_key, line.cells))))
        for line in early_lines(part)
    ]
    if not candidates:
        if part.alone:
            raise Invalid("files.empty", part=part.name)
        return Header(1, ",", [""])
    return max(candidates, key=lambda header: (header.known, -header.line, len(header.cells)))


def rows_below(part: FilePart, header: Header) -> Iterator[pl.DataFrame]:
    """Frames with a column of lines, and one of text for each cell. An empty cell is null."""
    if len(header.cells) > MOST_COLUMNS:
        raise FilePosition(part.name, header.line).error(
            message("files.too_many_columns", most=MOST_COLUMNS)
        )
    for number, frame in enumerate(prefetched(_frames(part, header))):
        if number == 0 and len(frame) and _is_rule(frame.row(0)[1:]):
            frame = frame.slice(1)
        if len(frame) and _is_total(frame.row(-1)[1:]):
            position = FilePosition(part.name, frame[LINE][-1]).described()
            part.notices.append(message("files.total_not_read", position=position))
            frame = frame.head(-1)
        if len(frame):
            yield frame


def _frames(part: FilePart, header: Header) -> Iterator[pl.DataFrame]:
    unfinished = False
    for line, block in part.blocks:
        if unfinished:
            raise FilePosition(part.name, line).error(message("files.line_too_long"))
        unfinished = not block.endswith(b"\n")
        if line <= header.line:
            above = sum(map(len, islice(io.BytesIO(block), header.line + 1 - line)))
            line, block = header.line + 1, block[above:]
        frame = _regular(block, header, line)
        if frame is None:
            frame = _trimmed(_irregular(part, block, header, line))
        elif _padded(block, header.separator):
            frame = _trimmed(frame)
        elif all(column.has_nulls() for column in frame.drop(LINE)):
            frame = frame.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
        yield frame


def _schema(header: Header) -> dict[str, type[pl.String]]:
    return dict.fromkeys(map(str, range(len(header.cells))), pl.String)


def _too_sparse(rows: int, header: Header, block: bytes) -> bool:
    return rows * len(header.cells) > 2 * len(block) + 2_000_000


def _regular(block: bytes, header: Header, line: int) -> pl.DataFrame | None:
    """Polars reads a block that has one row on each line."""
    lines = occurrences(b"\n", block) + (not block.endswith(b"\n"))
    if (b'"' in block and b' "' in block) or _too_sparse(lines, header, block):
        return None
    try:
        frame = pl.read_csv(
            block, has_header=False, separator=header.separator, schema=_schema(header)
        )
    except pl.exceptions.PolarsError:
        return None
    return frame.with_row_index(LINE, line) if len(frame) == lines else None


def _irregular(part: FilePart, block: bytes, header: Header, first_line: int) -> pl.DataFrame:
    reader = csv.reader(
        io.StringIO(block.decode()), delimiter=header.separator, skipinitialspace=True, strict=True
    )
    rows, line, width = [], first_line, len(header.cells)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells[width:]):
                hint = None if part.typed else message("files.quote_separators")
                raise FilePosition(part.name, line).error(
                    message("files.row_too_long", cells=len(cells), headers=width, hint=hint)
                )
            if any(cells):
                rows.append([line, *cells[:width], *[""] * (width - len(cells))])
                if _too_sparse(len(rows), header, block):
                    raise FilePosition(part.name, line).error(message("files.rows_too_short"))
            line = first_line + reader.line_num
    except csv.Error as error:
        raise FilePosition(part.name, line).error(
            message("files.bad_quote", detail=error)
        ) from None
    return pl.DataFrame(rows, schema={LINE: pl.UInt32, **_schema(header)}, orient="row")


def _padded(block: bytes, separator: str) -> bool:
    """Whether a cell might need trimming. Finding out costs a tenth of doing it."""
    if not block.isascii() or b'"' in block or (separator != "\t" and b"\t" in block):
        return True
    if b" " not in block:
        return False
    text = np.frombuffer(b"\n" + block + b"\n", np.uint8)
    spaces = np.flatnonzero(text == ord(" "))
    beside = np.concatenate((text[spaces - 1], text[spaces + 1]))
    return bool(((beside == ord(separator)) | (beside == ord("\n"))).any())


def _trimmed(frame: pl.DataFrame) -> pl.DataFrame:
    texts = pl.exclude(LINE)
    return (
        frame.lazy()
        .with_columns(texts.str.strip_chars(_INVISIBLE))
        .with_columns(pl.when(texts != "").then(texts).name.keep())
        .filter(pl.any_horizontal(texts.is_not_null()))
        .collect()
    )


def _is_rule(row: tuple[str | None, ...]) -> bool:
    return not "".join(filter(None, row)).strip("-–=")


def _is_total(row: tuple[str | None, ...]) -> bool:
    """A customer may be called Total, but then its row has a date, or more than numbers."""
    label, *cells = filter(None, row)
    figures = all(re.fullmatch(r"[\W\d]+", cell) and not _DATE.search(cell) for cell in cells)
    return bool(_TOTAL.fullmatch(header_key(label))) and figures and bool(cells)
