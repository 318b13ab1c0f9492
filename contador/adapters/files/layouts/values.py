"""The columns that hold energy or power: their units, their decimal mark, and their gaps."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from contador.adapters.files import numbers
from contador.adapters.files.layouts.base import Columns, PartLayout, ReadingOptions
from contador.adapters.files.layouts.vocabulary import (
    ACTIVE_UNITS,
    GAPS,
    UNITS,
    Unit,
    is_estimate,
    unit_in,
)
from contador.adapters.files.tables import Table, first, header_key
from contador.domain.core.messages import message
from contador.domain.metering.curves import (
    ESTIMATED,
    EXPORT_KWH,
    KVAH,
    KVARH,
    KWH,
    MILLION,
    MISSING,
    QUADRANTS,
)

CHANNELS = (KWH, KVARH, EXPORT_KWH, KVAH, *QUADRANTS)
_FIRST_QUADRANT, *_, _FOURTH_QUADRANT = QUADRANTS
# From here up, whole numbers for an hour or less are as likely to be Wh as kWh.
_LIKE_WATT_HOURS = 100 * MILLION


class NumberReader:
    """Reads a part's numbers a block at a time, with one decimal mark for all of them."""

    def __init__(self, usual_mark: str | None = None) -> None:
        self._usual, self._mark = usual_mark, ""

    def read(self, table: Table, scales: dict[str, float]) -> Columns:
        """Each field in millionths, with `MISSING` for an empty cell or a mark such as Sin dato."""
        table = _without_gap_marks(table, list(scales))
        self._mark = self._mark or numbers.shown_mark(table, list(scales), usual=self._usual) or ""
        mark = self._mark or "."
        return {name: numbers.millionths(table, name, mark, scales[name]) for name in scales}


class ValueColumns:
    """Reads a part's energy. Each channel's column becomes the field of the channel's name."""

    def __init__(
        self, table: Table, layout: PartLayout, options: ReadingOptions, usual_mark: str | None
    ) -> None:
        self._layout, self._numbers, columns = layout, NumberReader(usual_mark), table.columns
        for channel, power in ((KWH, "kw"), (KVARH, "kvar")):
            if (column := columns.pop(power, None)) and channel not in columns:
                columns[channel] = column
                layout.powers.add(channel)
        if (column := columns.pop("use", None)) and KWH not in columns:
            columns[KWH] = column
        if KWH not in columns:
            table.require(KWH, hint=message("files.name_energy_column"))
        names = [name for name in CHANNELS if name in columns]
        stated = _take_row_of_units(table, names)
        self._unit = _unit_of_rows(table) if "unit" in columns and not options.unit else None
        if self._unit:
            stated[KWH] = self._unit
        if options.unit:
            stated[KWH] = UNITS[options.unit]
        units = {name: stated.get(name) or unit_in(table.header(name)) for name in names}
        named = KWH in options.columns or KWH in layout.powers
        self.assumed = units[KWH] is None and not named
        main = units[KWH] or Unit(1, KWH in layout.powers)
        self._scales = {name: (units[name] or main).scale for name in names}
        for name in names:
            unit = units[name] or (main if name in (KWH, EXPORT_KWH) else None)
            if unit and unit.power and name in options.columns and name not in stated:
                table.notices.append(message("files.power_as_energy", column=table.header(name)))
            elif unit and unit.power:
                layout.powers.add(name)
            elif name in stated:
                layout.powers.discard(name)

    def read(self, table: Table, *, timed: bool) -> Columns:
        if not self._layout.spanish:
            table.require(KWH)
        if self._unit and _unit_of_rows(table) not in (self._unit, None):
            raise table.bad_cell("unit", 0, message("files.cell.other_unit"))
        channels = self._numbers.read(table, self._scales)
        if self.assumed:
            self._check_assumed_unit(table, channels, timed)
        channels = {
            name: values
            for name, values in channels.items()
            if name == KWH or values.max() != MISSING
        }
        inductive, capacitive = channels.get(_FIRST_QUADRANT), channels.get(_FOURTH_QUADRANT)
        if inductive is not None and KVARH not in channels:
            less = 0 if capacitive is None else np.where(capacitive == MISSING, 0, capacitive)
            channels[KVARH] = np.where(inductive == MISSING, MISSING, inductive - less)
        for name in (ESTIMATED, "method"):
            if name in table.columns and (marked := self._estimates(table, name)).any():
                channels[ESTIMATED] = marked.cast(pl.Int64).to_numpy() | channels.get(ESTIMATED, 0)
        return channels

    def _check_assumed_unit(self, table: Table, channels: Columns, timed: bool) -> None:
        self.assumed, read = False, channels[KWH][channels[KWH] != MISSING]
        if timed and len(read) and read.max() >= _LIKE_WATT_HOURS and not (read % MILLION).any():
            raise table.bad_cell(KWH, int(channels[KWH].argmax()), message("files.cell.kwh_or_wh"))
        table.notices.append(message("files.read_as_kwh", column=table.header(KWH)))

    def _estimates(self, table: Table, name: str) -> pl.Series:
        cells, estimates = table.cells(name), []
        marks = cells.drop_nulls().unique(maintain_order=True)
        unknown = []
        for mark in marks:
            verdict = is_estimate(name, mark, spanish=self._layout.spanish)
            if verdict:
                estimates.append(mark)
            elif verdict is None and mark.lower() not in GAPS:
                unknown.append(mark)
        if unknown:
            table.notices.append(
                message("files.unknown_mark", text=unknown[0][:60], column=table.header(name))
            )
        return cells.is_in(estimates).fill_null(False)


def _without_gap_marks(table: Table, names: Sequence[str]) -> Table:
    frame = table.frame
    for column in (table.columns[name] for name in names):
        # Digits sort before every mark, so most columns need no closer look.
        if str(frame[column].max() or "") >= "?":
            marked = pl.col(column).str.to_lowercase().is_in(GAPS)
            frame = frame.with_columns(pl.when(~marked).then(pl.col(column)).alias(column))
    return replace(table, frame=frame)


def _take_row_of_units(table: Table, names: Sequence[str]) -> dict[str, Unit]:
    units = {name: UNITS.get(header_key(table.cells(name)[0] or "")) for name in names}
    if not any(units.values()) or any(
        re.search(r"\d", table.cells(name)[0] or "") for name in names
    ):
        return {}
    if units[KWH] is None and header_key(table.cells(KWH)[0] or ""):
        raise table.bad_cell(KWH, 0, message("files.cell.not_unit"))
    table.frame = table.frame.slice(1)
    return {name: unit for name, unit in units.items() if unit}


def _unit_of_rows(table: Table) -> Unit | None:
    cells = table.cells("unit").str.to_lowercase()
    if not len(cells.drop_nulls()):
        return None
    text = cells.drop_nulls()[0]
    if header_key(text) not in ACTIVE_UNITS:
        raise table.bad_cell("unit", first(cells == text), message("files.cell.not_unit"))
    if (other := cells != text).any():
        raise table.bad_cell("unit", first(other), message("files.cell.other_unit"))
    return UNITS[header_key(text)]
