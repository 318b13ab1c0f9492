"""F5D, P1D and P2D: the files with no header that Spain's distributors send to retailers."""

import re
from collections.abc import Iterator

import polars as pl

from contador.adapters.files import numbers
from contador.adapters.files.delimited import Header, early_lines, rows_below
from contador.adapters.files.layouts.base import P1D_OR_P2D, ReadingOptions, RowBlock
from contador.adapters.files.layouts.long import long_rows
from contador.adapters.files.parts import FilePart
from contador.adapters.files.tables import Table, first
from contador.adapters.files.text import Spelling
from contador.domain.core.messages import message

_F5D = (
    *("CUPS", "time", "summer", "import (Wh)", "export (Wh)"),
    *(f"R{quadrant} (VArh)" for quadrant in range(1, 5)),
    "method",
)
_MEASURES = ("import (kWh)", "export (kWh)", *(f"R{n} (kVArh)" for n in range(1, 5)))
_PAIRS = [cell for name in _MEASURES for cell in (name, f"quality of {name.split()[0]}")]
_P1D = ("CUPS", "type", "time", "summer", *_PAIRS)
_WHEN = r"[^\0]*\d[-/. ][^\0]*\d:\d\d[^\0]*\0[01]([.,]0+|E.00)?\0"
_SHAPES = {
    _F5D: re.compile(rf"ES\w{{16,20}}\0{_WHEN}"),
    _P1D: re.compile(rf"ES\w{{16,20}}\0(11([.,]0+)?)\0{_WHEN}"),
}
_ROW = re.compile(r"^[Ee][Ss]\w{16}|\0\d+[-/.]\d+[-/.]\d+ \d+:\d\d")
_FEWEST_CELLS, _FIRST_INVALID_QUALITY = 4, 128


def exchange_header(part: FilePart) -> Header | None:
    """The header that the file would have, on the line above its first row."""
    lines = [line for line in early_lines(part) if len(line.cells) >= _FEWEST_CELLS]
    for line in lines:
        for names, shape in _SHAPES.items():
            if shape.match("\0".join(line.cells)[:200].upper()):
                # An earlier row that is damaged must be refused, not taken for a title.
                alike = (other for other in lines if other.separator == line.separator)
                top = next(
                    other for other in alike if _ROW.search("\0".join(other.cells[:3])[:200])
                )
                # Room for the fields that follow, which the first row may have left out.
                unread = [""] * (max(len(line.cells), len(names) + 3) - len(names))
                return Header(top.line - 1, line.separator, [*names, *unread])
    return None


def exchange_rows(
    part: FilePart, header: Header, options: ReadingOptions, spelling: Spelling
) -> Iterator[RowBlock]:
    tables = (Table.of(part, header, frame, spelling) for frame in rows_below(part, header))
    if header.cells[1] == "time":
        return long_rows((_cut(table, len(_F5D)) for table in tables), options, layout_name="F5D")
    return long_rows(map(_qualified, tables), options, layout_name=P1D_OR_P2D, usual_mark=".")


def _cut(table: Table, width: int) -> Table:
    table.headers = table.headers[:width]
    return table


def _qualified(table: Table) -> Table:
    """An invalid value of the energy imported is marked, and any other is left out."""
    changes = [pl.lit(None, pl.String).alias("1")]
    for name in _MEASURES:
        value, quality = (str(_P1D.index(name) + step) for step in (0, 1))
        codes = numbers.counts(table.frame[quality])
        if (unknown := codes.is_null() & table.frame[value].is_not_null()).any():
            table.columns["quality"] = quality
            raise table.bad_cell("quality", first(unknown), message("files.cell.not_quality"))
        invalid = codes >= _FIRST_INVALID_QUALITY
        if name == _MEASURES[0]:
            changes.append(pl.lit(invalid.cast(pl.String)).alias(quality))
        else:
            changes.append(pl.when(~invalid).then(pl.col(value)).alias(value))
            changes.append(pl.lit(None, pl.String).alias(quality))
    table.frame = table.frame.with_columns(changes)
    table.columns["estimated"] = str(_P1D.index(_MEASURES[0]) + 1)
    return _cut(table, len(_P1D))
