"""Numbers with a decimal point or comma, and with or without thousands marks."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import polars as pl

from contador.adapters.files.tables import Table, first
from contador.adapters.files.text import TYPED_POINT
from contador.domain.core.errors import Invalid
from contador.domain.core.messages import message
from contador.domain.core.money import number
from contador.domain.metering.curves import MILLION, MISSING, Ints

_SPACES = " \xa0\u202f\u2009'’"
_LARGEST = 2e9
_THREE_DIGITS = r"[.,]\d{3}"


def _pattern(mark: str) -> str:
    group = f"[{',' if mark == '.' else '.'}{_SPACES}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    return rf"^[+−-]?({whole}([{mark}{TYPED_POINT}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?$"


def read_with_mark(text: str, mark: str) -> str | None:
    """One number with a decimal point and no thousands marks, if it can be read with this mark."""
    if not re.fullmatch(_pattern(mark), text, re.ASCII):
        return None
    return text.translate(str.maketrans(_replacements(mark)))


def may_be_thousands(text: str) -> bool:
    return bool(re.search(_THREE_DIGITS, text))


def decimal_mark(
    table: Table, names: Sequence[str], *, lists: bool = False, money: bool = False
) -> str:
    """The mark that these columns use. One value that can be read only one way settles it."""
    marks = {shown_mark(part, names, lists=lists, money=money): part for part in table.by_part()}
    if "." in marks and "," in marks:
        raise marks[","].error(
            message("files.mixed_decimal_marks", other=marks["."].position(0).part),
            row=0,
        )
    return "," if "," in marks else "."


def shown_mark(
    table: Table,
    names: Sequence[str],
    *,
    lists: bool = False,
    money: bool = False,
    usual: str | None = None,
) -> str | None:
    """One part's decimal mark, or None if it makes no difference. `usual` is its layout's."""
    if table.spelling.decimal:
        return "." if table.spelling.decimal == "point" else ","
    doubtful: tuple[str, int] | None = None
    for rows in (1000, len(table.frame)):
        for name in names:
            cells = _written(table, name).head(rows)
            if not cells.str.contains("[.,]").any():
                continue
            values = cells.str.split("/").explode().str.strip_chars() if lists else cells
            point, comma = (values.str.contains(_pattern(mark)) for mark in ".,")
            if (decisive := point != comma).any():
                return "." if point[first(decisive)] else ","
            if (either := cells.str.contains(_THREE_DIGITS) & ~cells.str.starts_with("0")).any():
                doubtful = doubtful or (name, first(either))
    if doubtful is None:
        return None
    name, row = doubtful
    mark = "," if "," in table.cells(name)[row] else "."
    # Programs separate with commas only where they write a decimal point, and the reverse. But
    # money seldom has three decimals, and 45.000 pesos must not pass for 45.
    if mark == usual or (not money and (table.separator, mark) in ((",", "."), (";", ","))):
        return mark
    raise table.bad_cell(
        name,
        row,
        message("files.cell.decimals_or_thousands"),
    )


def millionths(table: Table, name: str, mark: str, scale: float = 1) -> Ints:
    """A column in millionths, times a scale. An empty cell is `MISSING`."""
    cells = _written(table, name)
    values = cells.cast(pl.Float64, strict=False) if mark == "." else None
    if values is None or values.null_count() > cells.null_count():
        values = _plain(table, name, cells, mark).cast(pl.Float64)
    if not (sane := values.abs() < _LARGEST / scale).all():
        row = first(~sane)
        code = "files.cell.too_large" if values.is_finite()[row] else "files.cell.not_number"
        raise table.bad_cell(name, row, message(code))
    # A double holds 15 digits exactly, and these have no more once they are whole millionths.
    scaled = values.fill_null(0).to_numpy() * round(MILLION * scale)
    scaled += np.copysign(0.5, scaled)
    whole: Ints = scaled.astype(np.int64)
    if values.has_nulls():
        whole[values.is_null().to_numpy()] = MISSING
    return whole


def counts(cells: pl.Series) -> pl.Series:
    """Codes and counts, which a program may have saved as 1.0. Anything else is null."""
    whole = cells.cast(pl.UInt16, strict=False)
    if whole.null_count() > cells.null_count():
        values = cells.str.replace(f"[,{TYPED_POINT}]", ".").cast(pl.Float64, strict=False)
        whole = values.set(values % 1 != 0, None).cast(pl.UInt16, strict=False)
    return whole.cast(pl.Int64)


def decimals(table: Table, name: str, mark: str) -> list[Decimal | None]:
    texts = _plain(table, name, _written(table, name), mark)
    return [_exact(table, name, row, text) for row, text in enumerate(texts)]


def decimal_list(table: Table, name: str, row: int, mark: str) -> list[Decimal | None]:
    """A cell such as 25/25/40."""
    items = pl.Series(_written(table, name)[row].split("/")).str.strip_chars()
    return [_exact(table, name, row, text) for text in _plain(table, name, items, mark, row)]


def _written(table: Table, name: str) -> pl.Series:
    return table.frame[table.columns[name]]


def _exact(table: Table, name: str, row: int, text: str | None) -> Decimal | None:
    try:
        return None if text is None else number(text)
    except Invalid:
        raise table.bad_cell(name, row, message("files.cell.too_many_digits")) from None


def _plain(
    table: Table, name: str, cells: pl.Series, mark: str, row: int | None = None
) -> pl.Series:
    if not (valid := cells.str.contains(_pattern(mark).replace(r"\d", "[0-9]"))).all():
        index, other = first(~valid), "," if mark == "." else "."
        cause = message("files.cell.not_number")
        if cells.slice(index, 1).str.contains(_pattern(other))[0]:
            cause = message("files.cell.other_decimal_mark", other=other, mark=mark)
        raise table.bad_cell(name, index if row is None else row, cause)
    return cells.str.replace_many(_replacements(mark))


def _replacements(mark: str) -> dict[str, str]:
    return dict.fromkeys(f"{_SPACES}.,", "") | {mark: ".", TYPED_POINT: ".", "−": "-"}
