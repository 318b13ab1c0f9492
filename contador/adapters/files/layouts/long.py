"""A row for each interval: the plain form, and the exports of Spain's distributors."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from contador.adapters.files import cups, dates
from contador.adapters.files.layouts.base import (
    OFFSET,
    PLAIN,
    WALL,
    Columns,
    PartLayout,
    ReadingOptions,
    RowBlock,
)
from contador.adapters.files.layouts.times import TimeColumns
from contador.adapters.files.layouts.values import ValueColumns
from contador.adapters.files.layouts.vocabulary import ALIASES, billable_field
from contador.adapters.files.tables import LINE, Table, columns_not_read, first, header_key
from contador.domain.core.messages import message
from contador.domain.metering.curves import KVARH, KWH

# Each export, and the headers that mark it. UFD writes the CNMC's layout.
_EXPORTS = {
    "i-DE": ({"fecha_hora", "inv_ver"}, {"cups", "fecha_hora", "consumo_wh"}),
    "e-distribución": ({"fecha", "hora", "ae_kwh"},),
    "Datadis": ({"fecha", "hora", "metodoobtencion"}, {"date", "time", "consumptionkwh"}),
    "CNMC": ({"fecha", "hora", "metodo_obtencion"},),
}
# Naming one of these in `ReadingOptions.columns` rules the others out.
_RIVALS = {"time": {"start"}, "start": {"time"}, "date": {"start"}, "kw": {KWH}, "kvar": {KVARH}}


def long_rows(
    tables: Iterable[Table],
    options: ReadingOptions,
    *,
    layout_name: str | None = None,
    usual_mark: str | None = None,
    titled_meter: str | None = None,
) -> Iterator[RowBlock]:
    """`tables` are the blocks of one part. `layout_name` is that of a known Spanish layout."""
    reader = None
    for table in tables:
        reader = reader or _LongReader(table, options, layout_name, usual_mark, titled_meter)
        if len(table.frame):
            yield reader.read(table)
    if reader:
        reader.finish()


class _LongReader:
    def __init__(
        self,
        table: Table,
        options: ReadingOptions,
        layout_name: str | None,
        usual_mark: str | None,
        titled_meter: str | None,
    ) -> None:
        ruled_out = {rival for name in options.columns for rival in _RIVALS.get(name, ())}
        aliases = {name: others for name, others in ALIASES.items() if name not in ruled_out}
        table.match(aliases, options.columns)
        if len(table.headers) == 1 and not table.columns:
            table.columns["use"] = "0"
        self._options, self._meter, self._notices = options, titled_meter, table.notices
        self._layout = layout = PartLayout(part=table.name, name=PLAIN, counting=table.counting)
        self._values = ValueColumns(table, layout, options, usual_mark)
        self._times = TimeColumns(table, layout)
        self._columns, self._last_line = table.columns, 0
        layout.stamped = "time" in table.columns
        if layout.stamped and options.start:
            raise table.error(message("files.start_not_needed"))
        told = options.start and options.interval_seconds and not self._values.assumed
        if not layout.stamped and not told:
            if len(table.headers) == 1:
                raise table.error(message("files.no_times"))
            table.require("time", hint=message("files.name_times"))
        if not (options.meter or titled_meter):
            table.require("meter", hint=message("files.give_meter"))
        layout.name = layout_name or self._export(table) or PLAIN
        layout.spanish = layout.name != PLAIN
        layout.headers = {name: table.header(name) for name in table.columns}
        self._unread: dict[str, str] = {}

    def read(self, table: Table) -> RowBlock:
        table.columns = self._columns
        lines = table.frame[LINE].to_numpy()
        when = self._times.read(table) if self._layout.stamped else self._counted(table)
        values = self._values.read(table, timed=self._times.timed or not self._layout.stamped)
        self._unread |= {column: header for header, column in table.unmatched()}
        meters = None
        if "meter" in table.columns:
            if not self._options.meter:
                table.require("meter")
            meters = table.cells("meter")
        elif self._meter:
            meters = pl.repeat(self._meter, len(lines), eager=True)
        return RowBlock(self._layout, meters, {LINE: lines, **when, **values})

    def finish(self) -> None:
        self._times.finish(self._notices)
        others = {}
        for column, header in self._unread.items():
            name = billable_field(header)
            if name and (KVARH if name == "kvar" else name) not in self._columns:
                content = message(f"files.content.{name}")
                self._notices.append(
                    message("files.billable_not_read", column=header, content=content, name=name)
                )
            else:
                others[column] = header
        if others:
            self._notices.append(columns_not_read(others))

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
        """The times of rows that follow one another from the start that the user gives."""
        lines = table.frame[LINE].cast(pl.Int64)
        skipped = lines.diff().fill_null(lines[0] - self._last_line if self._last_line else 1) > 1
        if skipped.any():
            raise table.error(
                message("files.empty_line"),
                row=first(skipped),
            )
        self._last_line = lines[-1]
        wall, offset = dates.stamp_of(self._options.start or "", table.spelling)
        return {WALL: np.full(len(lines), wall), OFFSET: np.full(len(lines), offset)}
