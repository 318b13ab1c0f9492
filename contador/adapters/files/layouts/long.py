"""A row for each interval: the plain form, and the exports of Spain's distributors."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from contador.adapters.files import cups, dates
from contador.adapters.files.layouts.base import OFFSET, WALL, Columns, Form, ReadingOptions, Rows
from contador.adapters.files.layouts.times import TimeColumns
from contador.adapters.files.layouts.values import ValueColumns
from contador.adapters.files.layouts.vocabulary import ALIASES, worth_reading
from contador.adapters.files.tables import LINE, Table, first, header_key
from contador.domain.metering.curves import KVARH, KWH

PLAIN = "plain"
# Each export, and the headers that mark it. UFD writes the CNMC's layout.
_EXPORTS = {
    "i-DE": ({"fecha_hora", "inv_ver"}, {"cups", "fecha_hora", "consumo_wh"}),
    "e-distribución": ({"fecha", "hora", "ae_kwh"},),
    "Datadis": ({"fecha", "hora", "metodoobtencion"}, {"date", "time", "consumptionkwh"}),
    "CNMC": ({"fecha", "hora", "metodo_obtencion"},),
}
# Naming one of these with --column rules the others out.
_RIVALS = {"time": {"start"}, "start": {"time"}, "date": {"start"}, "kw": {KWH}, "kvar": {KVARH}}
_COUNTING = (
    "--start DAY, --interval MINUTES and --unit, as in --start 2025-01-01 --interval 60 --unit kw."
)
_NO_TIMES = (
    f"Call it start, or name it with --column time=HEADER. If there are none, give {_COUNTING}"
)


def long_rows(
    tables: Iterable[Table],
    options: ReadingOptions,
    *,
    layout: str | None = None,
    usual_mark: str | None = None,
    titled_meter: str | None = None,
) -> Iterator[Rows]:
    """`tables` are the blocks of one part. `layout` names a Spanish one that is known already."""
    reader = None
    for table in tables:
        reader = reader or _Reader(table, options, layout, usual_mark, titled_meter)
        if len(table.frame):
            yield reader.read(table)
    if reader:
        reader.finish()


class _Reader:
    def __init__(
        self,
        table: Table,
        options: ReadingOptions,
        layout: str | None,
        usual_mark: str | None,
        titled_meter: str | None,
    ) -> None:
        ruled_out = {rival for name in options.columns for rival in _RIVALS.get(name, ())}
        table.match({k: v for k, v in ALIASES.items() if k not in ruled_out}, options.columns)
        if len(table.headers) == 1 and not table.columns:
            table.columns["use"] = "0"
        self._options, self._meter, self._notices = options, titled_meter, table.notices
        self._form = form = Form(part=table.name, layout=PLAIN, counting=table.counting)
        self._values = ValueColumns(table, form, options, usual_mark)
        self._times = TimeColumns(table, form)
        self._columns, self._last_line = table.columns, 0
        form.stamped = "time" in table.columns
        if form.stamped and options.start:
            raise table.error("the rows have times of their own, so --start cannot be used.")
        told = options.start and options.interval_seconds and not self._values.assumed
        if not form.stamped and not told:
            if len(table.headers) == 1:
                raise table.error(f"the rows have no times. Give {_COUNTING}")
            table.require("time", hint=_NO_TIMES)
        if not (options.meter or titled_meter):
            table.require("meter", hint="Name the meter with --meter ID.")
        form.layout = layout or self._export(table) or PLAIN
        form.spanish = form.layout != PLAIN
        form.headers = {name: table.header(name) for name in table.columns}
        self._unread: dict[str, str] = {}

    def read(self, table: Table) -> Rows:
        table.columns = self._columns
        lines = table.frame[LINE].to_numpy()
        when = self._times.read(table) if self._form.stamped else self._counted(table)
        values = self._values.read(table, timed=self._times.timed or not self._form.stamped)
        self._unread |= {column: header for header, column in table.unmatched()}
        meters = None
        if "meter" in table.columns:
            if not self._options.meter:
                table.require("meter")
            meters = table.cells("meter")
        elif self._meter:
            meters = pl.repeat(self._meter, len(lines), eager=True)
        return Rows(self._form, meters, {LINE: lines, **when, **values})

    def finish(self) -> None:
        self._times.finish(self._notices)
        others = []
        for column, header in self._unread.items():
            seems = worth_reading(header)
            if seems and (KVARH if seems[1] == "kvar" else seems[1]) not in self._columns:
                what, name = seems
                self._notices.append(
                    f"{header} looks like {what}, but was not read, so bills will lack it. "
                    f'To read it, give --column "{name}={header}".'
                )
            else:
                others.append(header or f"number {int(column) + 1}")
        if others:
            self._notices.append(f"Columns not read: {', '.join(others)[:500]}.")

    def _export(self, table: Table) -> str | None:
        keys = set(map(header_key, table.headers))
        for name, marks in _EXPORTS.items():
            if any(mark <= keys for mark in marks):
                return name
        meter = self._meter or ""
        if "meter" in table.columns:
            meter = "".join(table.cells("meter").drop_nulls().head(1))
        named = "cups" in keys or cups.SHAPE.fullmatch(meter)
        return "CNMC" if named and {"time", "hour"} <= set(table.columns) else None

    def _counted(self, table: Table) -> Columns:
        """Rows that follow one another from --start."""
        lines = table.frame[LINE].cast(pl.Int64)
        skipped = lines.diff().fill_null(lines[0] - self._last_line if self._last_line else 1) > 1
        if skipped.any():
            raise table.error(
                "the line above is empty, and the rows have no times to show whether it is a gap. "
                'Remove it, or write "no data" in it.',
                row=first(skipped),
            )
        self._last_line = lines[-1]
        wall, offset = dates.stamp_of(self._options.start or "", table.spelling)
        return {WALL: np.full(len(lines), wall), OFFSET: np.full(len(lines), offset)}
