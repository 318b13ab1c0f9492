"""Turns curves into quantities, for many meters at once and in whole numbers throughout.

NumPy does the work on the intervals: it adds them into windows, and reduces each run of windows in
one band to a row. Polars then totals the rows by band and writes the totals as decimals. It also
does the products for excess power and indexed cost, which need its 128-bit integers.
"""

from collections.abc import Sequence
from decimal import Decimal
from functools import reduce
from typing import NamedTuple

import numpy as np
import polars as pl

from contador.domain.core.errors import ContadorError, MissingReadings
from contador.domain.core.messages import Text
from contador.domain.core.money import ARITHMETIC
from contador.domain.core.periods import wall_clock
from contador.domain.metering.curves import (
    EXPORT_KWH,
    KVARH,
    KWH,
    MISSING,
    Curve,
    Ints,
    to_millionths,
)
from contador.domain.metering.quantities import ALL, ByBand, Quantities, Stretch
from contador.tariffs_rules.band_layout import BandLayout, BandLayouts
from contador.tariffs_rules.calendars import QUARTER_SECONDS
from contador.tariffs_rules.indexes import INDEX_DECIMALS
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.terms import TIMEZONE

_KW, _EXCESS, _INDEXED = "kw", "excess_kw2", "indexed_cost"
_DECIMALS = {_EXCESS: 12, _INDEXED: 6 + INDEX_DECIMALS + 2}


class MeteredSupply(NamedTuple):
    """A meter's curve, and the plan to measure it for."""

    meter: Text
    plan: Plan
    curve: Curve


class _MeterWindows(NamedTuple):
    """A meter's channels, with a value for each window of its layout."""

    supply_index: int
    plan: Plan
    columns: dict[str, Ints]


def measure(supplies: Sequence[MeteredSupply]) -> list[Quantities | ContadorError]:
    """Each supply's quantities, or the reason why its curve cannot give them."""
    results: dict[int, Quantities | ContadorError] = {}
    layouts = BandLayouts()
    alike: dict[tuple[BandLayout, tuple[str, ...], frozenset[str]], list[_MeterWindows]] = {}
    for index, (meter, plan, whole) in enumerate(supplies):
        curve = whole.touching(*plan.instants)
        try:
            layout = layouts.of(plan, curve, meter)
            columns = {
                name: layout.windows(values) for name, values in _channels(meter, plan, curve)
            }
            if _INDEXED in plan.reads and (plan.index is None or not layout.demand_minutes):
                raise MissingReadings("rules.index_needs_hourly_readings", meter=meter)
        except ContadorError as error:
            results[index] = error
            continue
        alike.setdefault((layout, tuple(columns), plan.reads), []).append(
            _MeterWindows(index, plan, columns)
        )
    for (layout, _, reads), group in alike.items():
        totals = _of_runs(layout, group, demand=_KW in reads and bool(layout.demand_minutes))
        if _EXCESS in reads and layout.demand_minutes:
            totals |= _excess(layout, group)
        if _INDEXED in reads:
            totals |= _indexed(layout, group)
        minutes = layout.demand_minutes if _KW in totals else None
        for row, windows in enumerate(group):
            stretches = _stretches(layout, windows.plan, totals, row)
            results[windows.supply_index] = Quantities(stretches, demand_minutes=minutes)
    return [results[index] for index in range(len(supplies))]


def _channels(meter: Text, plan: Plan, curve: Curve) -> list[tuple[str, Ints]]:
    """The channels that the tariff reads and the meter has.

    One with gaps is refused, since its missing intervals would be billed as zero.
    """
    channels = [(KWH, curve.channels[KWH])]
    for name in (KVARH, EXPORT_KWH):
        if name in plan.reads and name in curve.channels:
            missing = curve.channels[name] == MISSING
            if not missing.any():
                channels.append((name, curve.channels[name]))
            elif not missing.all():
                raise MissingReadings(
                    "rules.gap_in_channel",
                    meter=meter,
                    channel=name,
                    count=int(missing.sum()),
                    first=wall_clock(curve.start[missing.argmax()], plan.supply.terms[TIMEZONE]),
                    start=plan.supply.period.start,
                    until=plan.supply.period.until,
                )
    return channels


# Each quantity, for every cell of every meter in turn, leaving out the cells that have no time.
_Totals = dict[str, list[Decimal]]


def _of_runs(layout: BandLayout, group: list[_MeterWindows], *, demand: bool) -> _Totals:
    """Energy and demand. A band lasts hours at a time, so each such run first becomes one row."""
    runs = layout.runs
    columns = {
        name: np.concatenate([np.add.reduceat(meter.columns[name], runs) for meter in group])
        for name in group[0].columns
    }
    totals = [pl.col(name).sum() for name in columns]
    if demand:
        highest = np.array([np.maximum.reduceat(meter.columns[KWH], runs) for meter in group])
        columns[_KW] = (highest * 3600 // layout.seconds[runs]).ravel()
        totals.append(pl.col(_KW).max())
    return _by_cell(layout, len(group), layout.cells[runs], columns, totals)


def _excess(layout: BandLayout, group: list[_MeterWindows]) -> _Totals:
    """Every quarter-hour's kW above the contracted power, squared. An hour counts as four."""
    over = [
        meter.columns[KWH] * 3600 // layout.seconds - _contracted(layout, meter.plan)[layout.cells]
        for meter in group
    ]
    columns = {
        "over": np.concatenate(over),
        "n": np.tile(layout.seconds // QUARTER_SECONDS, len(group)),
    }
    kw = pl.col("over").clip(0).cast(pl.Int128)
    return _by_cell(
        layout, len(group), layout.cells, columns, [(kw * kw * pl.col("n")).sum().alias(_EXCESS)]
    )


def _indexed(layout: BandLayout, group: list[_MeterWindows]) -> _Totals:
    """Each window's kWh × its mean price, which is exact in hundredths of the index's unit."""
    quarters = layout.seconds // QUARTER_SECONDS
    firsts = quarters.cumsum() - quarters
    indexes = (meter.plan.index for meter in group if meter.plan.index is not None)
    columns = {
        KWH: np.concatenate([meter.columns[KWH] for meter in group]),
        "price": np.concatenate(
            [np.add.reduceat(prices, firsts) * 100 // quarters for prices in indexes]
        ),
    }
    cost = (pl.col("price").cast(pl.Int128) * pl.col(KWH)).sum().alias(_INDEXED)
    return _by_cell(layout, len(group), layout.cells, columns, [cost])


def _by_cell(
    layout: BandLayout,
    meters: int,
    cells: np.typing.NDArray[np.uint32],
    columns: dict[str, Ints],
    totals: list[pl.Expr],
) -> _Totals:
    firsts = np.arange(meters, dtype=np.uint32) * np.uint32(len(layout.stretches) * layout.bands)
    frame = pl.LazyFrame({"cell": np.add.outer(firsts, cells).ravel(), **columns})
    table = frame.group_by("cell").agg(totals).sort("cell").drop("cell")
    texts = table.select(_as_text(name) for name in table.collect_schema().names()).collect()
    return {column.name: list(map(Decimal, column.to_list())) for column in texts}


def _as_text(name: str) -> pl.Expr:
    """A whole number as the decimal that it stands for, with no trailing zeros."""
    value, decimals = pl.col(name), _DECIMALS.get(name, 6)
    unit, sign = 10**decimals, pl.when(value < 0).then(pl.lit("-")).otherwise(pl.lit(""))
    fraction = (value.abs() % unit).cast(pl.String).str.zfill(decimals).str.strip_chars_end("0")
    return pl.concat_str(sign, value.abs() // unit, pl.lit("."), fraction).alias(name)


def _contracted(layout: BandLayout, plan: Plan) -> Ints:
    """The contracted power in each cell, in millionths of a kW."""
    supply = plan.supply
    power_band = {band: name for name, bands in supply.power_bands.items() for band in bands}
    return np.array(
        [
            to_millionths(supply.contracted_kw(stretch.start, power_band[band]))
            for stretch in layout.stretches
            for band in supply.bands or [ALL]
        ],
        np.int64,
    )


def _stretches(layout: BandLayout, plan: Plan, totals: _Totals, row: int) -> list[Stretch]:
    supply, stretches = plan.supply, []
    first = row * sum(map(len, layout.bands_present))
    for period, bands in zip(layout.stretches, layout.bands_present, strict=True):
        stop = first + len(bands)
        amounts = {
            name: dict(zip(bands, cells[first:stop], strict=True)) for name, cells in totals.items()
        }
        if plan.definition.power_bands:
            for name in amounts.keys() & (_KW, _EXCESS):
                amounts[name] = _by_power_band(name, amounts[name], supply.power_bands)
        stretches.append(Stretch(period, **amounts))
        first = stop
    return stretches


def _by_power_band(name: str, values: ByBand, power_bands: dict[str, list[str]]) -> ByBand:
    return {
        power_band: max(within) if name == _KW else reduce(ARITHMETIC.add, within)
        for power_band, members in power_bands.items()
        if (within := [values[band] for band in members if band in values])
    }
