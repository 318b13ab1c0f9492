"""Curves to quantities, in polars, for many meters at once. All of it is in whole numbers."""

from collections.abc import Sequence
from decimal import Decimal
from functools import reduce
from typing import NamedTuple

import numpy as np
import polars as pl

from contador.domain.core.errors import ContadorError, MissingReadings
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
from contador.tariffs_rules.band_layout import BandLayout, BandLayouts, estimating
from contador.tariffs_rules.calendars import QUARTER_SECONDS
from contador.tariffs_rules.indexes import INDEX_DECIMALS
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.terms import TIMEZONE

_KW, _EXCESS, _INDEXED = "kw", "excess_kw2", "indexed_cost"
_DECIMALS = {_EXCESS: 12, _INDEXED: 6 + INDEX_DECIMALS + 2}


class Metered(NamedTuple):
    meter: str
    plan: Plan
    curve: Curve


class _Laid(NamedTuple):
    """A meter's channels, with a value for each window of its grid."""

    place: int
    plan: Plan
    columns: dict[str, Ints]


def measure(supplies: Sequence[Metered]) -> list[Quantities | ContadorError]:
    """Each supply's quantities, or the reason why its curve cannot give them."""
    results: dict[int, Quantities | ContadorError] = {}
    grids = BandLayouts()
    alike: dict[tuple[BandLayout, tuple[str, ...], frozenset[str]], list[_Laid]] = {}
    for index, (meter, plan, whole) in enumerate(supplies):
        curve = whole.touching(*plan.instants)
        try:
            grid = grids.of(plan, curve, meter)
            columns = {name: grid.windows(each) for name, each in _channels(meter, plan, curve)}
            if _INDEXED in plan.reads and (plan.index is None or not grid.demand_minutes):
                raise MissingReadings(f"An indexed price needs hourly readings of meter {meter}.")
        except ContadorError as error:
            results[index] = error
            continue
        alike.setdefault((grid, tuple(columns), plan.reads), []).append(_Laid(index, plan, columns))
    for (grid, _, reads), group in alike.items():
        totals = _of_runs(grid, group, demand=_KW in reads and bool(grid.demand_minutes))
        if _EXCESS in reads and grid.demand_minutes:
            totals |= _excess(grid, group)
        if _INDEXED in reads:
            totals |= _indexed(grid, group)
        minutes = grid.demand_minutes if _KW in totals else None
        for row, laid in enumerate(group):
            stretches = _stretches(grid, laid.plan, totals, row)
            results[laid.place] = Quantities(stretches, demand_minutes=minutes)
    return [results[index] for index in range(len(supplies))]


def _channels(meter: str, plan: Plan, curve: Curve) -> list[tuple[str, Ints]]:
    """The channels that the tariff reads and the meter has. Half of one would be a silent zero."""
    found = [(KWH, curve.channels[KWH])]
    for name in (KVARH, EXPORT_KWH):
        if name in plan.reads and name in curve.channels:
            missing = curve.channels[name] == MISSING
            if not missing.any():
                found.append((name, curve.channels[name]))
            elif not missing.all():
                at = wall_clock(curve.start[missing.argmax()], plan.supply.terms[TIMEZONE])
                raise MissingReadings(
                    f"Meter {meter} has a gap in its {name}: {missing.sum():,} intervals lack it, "
                    f"the first from {at}. To estimate it: {estimating(plan.supply.period)}"
                )
    return found


# Each quantity, for every cell of every meter in turn, leaving out the cells that have no time.
_Totals = dict[str, list[Decimal]]


def _of_runs(grid: BandLayout, group: list[_Laid], *, demand: bool) -> _Totals:
    """A band lasts hours at a time, so each such run is first reduced to one row."""
    runs = grid.runs
    columns = {
        name: np.concatenate([np.add.reduceat(each.columns[name], runs) for each in group])
        for name in group[0].columns
    }
    totals = [pl.col(name).sum() for name in columns]
    if demand:
        highest = np.array([np.maximum.reduceat(each.columns[KWH], runs) for each in group])
        columns[_KW] = (highest * 3600 // grid.seconds[runs]).ravel()
        totals.append(pl.col(_KW).max())
    return _by_cell(grid, len(group), grid.cells[runs], columns, totals)


def _excess(grid: BandLayout, group: list[_Laid]) -> _Totals:
    """Every quarter-hour's kW above the contracted power, squared. An hour counts as four."""
    over = [
        each.columns[KWH] * 3600 // grid.seconds - _contracted(grid, each.plan)[grid.cells]
        for each in group
    ]
    columns = {
        "over": np.concatenate(over),
        "n": np.tile(grid.seconds // QUARTER_SECONDS, len(group)),
    }
    kw = pl.col("over").clip(0).cast(pl.Int128)
    return _by_cell(
        grid, len(group), grid.cells, columns, [(kw * kw * pl.col("n")).sum().alias(_EXCESS)]
    )


def _indexed(grid: BandLayout, group: list[_Laid]) -> _Totals:
    """Each window's kWh × its mean price, which is exact in hundredths of the index's unit."""
    quarters = grid.seconds // QUARTER_SECONDS
    firsts = quarters.cumsum() - quarters
    indexes = (each.plan.index for each in group if each.plan.index is not None)
    columns = {
        KWH: np.concatenate([each.columns[KWH] for each in group]),
        "price": np.concatenate(
            [np.add.reduceat(each, firsts) * 100 // quarters for each in indexes]
        ),
    }
    cost = (pl.col("price").cast(pl.Int128) * pl.col(KWH)).sum().alias(_INDEXED)
    return _by_cell(grid, len(group), grid.cells, columns, [cost])


def _by_cell(
    grid: BandLayout,
    meters: int,
    cells: np.typing.NDArray[np.uint32],
    columns: dict[str, Ints],
    totals: list[pl.Expr],
) -> _Totals:
    firsts = np.arange(meters, dtype=np.uint32) * np.uint32(len(grid.stretches) * grid.bands)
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


def _contracted(grid: BandLayout, plan: Plan) -> Ints:
    """The contracted power in each cell, in millionths of a kW."""
    supply = plan.supply
    power_band = {band: name for name, bands in supply.power_bands.items() for band in bands}
    return np.array(
        [
            to_millionths(supply.contracted_kw(stretch.start, power_band[band]))
            for stretch in grid.stretches
            for band in supply.bands or [ALL]
        ],
        np.int64,
    )


def _stretches(grid: BandLayout, plan: Plan, totals: _Totals, row: int) -> list[Stretch]:
    supply, stretches = plan.supply, []
    first = row * sum(map(len, grid.bands_present))
    for period, bands in zip(grid.stretches, grid.bands_present, strict=True):
        stop = first + len(bands)
        found = {
            name: dict(zip(bands, each[first:stop], strict=True)) for name, each in totals.items()
        }
        if plan.definition.power_bands:
            for name in found.keys() & (_KW, _EXCESS):
                found[name] = _by_power_band(name, found[name], supply.power_bands)
        stretches.append(Stretch(period, **found))
        first = stop
    return stretches


def _by_power_band(name: str, values: ByBand, power_bands: dict[str, list[str]]) -> ByBand:
    return {
        power_band: max(within) if name == _KW else reduce(ARITHMETIC.add, within)
        for power_band, members in power_bands.items()
        if (within := [values[band] for band in members if band in values])
    }
