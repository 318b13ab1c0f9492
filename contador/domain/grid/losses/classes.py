"""Customer classes, by the method of Escobar Nieves and Muñoz Bolaños (2018)."""

from collections.abc import Mapping, Sequence
from datetime import date
from enum import StrEnum
from itertools import compress

import numpy as np
from msgspec import Struct

from contador.domain.core.periods import midnight
from contador.domain.grid.network import Link, LinkRole
from contador.domain.metering.curves import KWH, Curve, Mask
from contador.domain.metering.spreading import Floats, spread

DEVIATIONS = 1.28
MONTHS_IN_A_ROW = DROPS = MOST_CHANGES = 3
# A month with less of it read has no level. One with more is scaled up to the whole.
LEAST_READ = 0.8


class Level(StrEnum):
    LOW = "LOW"
    NORMAL = "NORMAL"
    HIGH = "HIGH"
    NORMAL_LOW = "NORMAL_LOW"
    NORMAL_HIGH = "NORMAL_HIGH"
    ATYPICAL = "ATYPICAL"


_MONTHLY = np.array([Level.LOW, Level.NORMAL, Level.HIGH, None], object)
_LOW, _NORMAL, _HIGH, _NONE = range(4)
# By which of low (1), normal (2) and high (4) are the most frequent.
_USUAL = {1: Level.LOW, 2: Level.NORMAL, 3: Level.NORMAL_LOW, 4: Level.HIGH, 6: Level.NORMAL_HIGH}


class Classed(Struct, frozen=True, kw_only=True, gc=False):
    """`low_months` are the atypical ones, and `suspect_months` those in a run of three or more."""

    meter: str
    levels: list[Level | None]
    usual_level: Level | None
    final_class: Level | None
    low_months: list[str]
    suspect_months: list[str]
    drop_months: list[str]


class Classes(Struct, frozen=True, kw_only=True):
    months: list[str]
    low_normal_high_by_month: dict[str, list[int]]
    suspects_low: list[str]
    suspects_drops: list[str]
    customers: list[Classed]


def monthly_use(
    links: Sequence[Link], curves: Mapping[str, Curve], bounds: Sequence[date], timezone: str
) -> tuple[list[str], Floats]:
    """The customers, and a row for each of its use between the bounds, or NaN where not known."""
    links = [
        each
        for each in links
        if each.role is LinkRole.CUSTOMER and each.period.clip(bounds[0], bounds[-1])
    ]
    rows = {meter: row for row, meter in enumerate(dict.fromkeys(each.meter for each in links))}
    edges = np.array([midnight(day, timezone) for day in bounds], np.int64)
    energy, seconds = np.zeros((2, len(rows), len(edges) - 1))
    for link in links:
        own, curve = edges, curves[link.meter]
        if link.effective:
            own = np.maximum(own, midnight(link.effective, timezone))
        if link.until:
            own = np.minimum(own, midnight(link.until, timezone))
        part = spread(curve, curve.channels[KWH], own)
        energy[rows[link.meter]] += part.energy
        seconds[rows[link.meter]] += part.seconds
    share = seconds / np.diff(edges)
    return list(rows), np.rint(energy / np.where(share >= LEAST_READ, share, np.nan))


def classify(meters: Sequence[str], months: list[str], use: Floats) -> Classes:
    """`use` has a row for each of one transformer's customers, and a column for each month."""
    read = ~np.isnan(use)
    customers = np.maximum(read.sum(axis=0), 1)
    away = use - np.nansum(use, axis=0) / customers
    band = DEVIATIONS * np.sqrt(np.nansum(away**2, axis=0) / customers)
    levels = np.where(read, _NORMAL + (away > band) - (away < -band), _NONE)

    at = levels == np.array([_LOW, _NORMAL, _HIGH])[:, None, None]
    counts = at.sum(axis=2)
    usual = np.array([1, 2, 4]) @ (counts == counts.max(axis=0))
    low = at[_LOW] | (at[_NORMAL] & (usual == 4)[:, None])
    steps = np.zeros_like(levels)
    steps[:, 1:] = np.diff(levels, axis=1) * (read[:, 1:] & read[:, :-1])
    runs, drops = _in_runs(low), steps < 0
    erratic = runs.any(axis=1) | ((steps != 0).sum(axis=1) > MOST_CHANGES)

    usual_levels = [
        _USUAL.get(code, Level.ATYPICAL) if most else None
        for code, most in zip(usual.tolist(), counts.max(axis=0).tolist(), strict=True)
    ]
    monthly, named = _MONTHLY[levels].tolist(), [_named(m, months) for m in (low, runs, drops)]
    classed = [
        Classed(
            meter=meter,
            levels=monthly[row],
            usual_level=usual_levels[row],
            final_class=Level.ATYPICAL if erratic[row] else usual_levels[row],
            low_months=named[0][row],
            suspect_months=named[1][row],
            drop_months=named[2][row],
        )
        for row, meter in enumerate(meters)
    ]
    return Classes(
        months=months,
        low_normal_high_by_month=dict(zip(months, at.sum(axis=1).T.tolist(), strict=True)),
        suspects_low=[each.meter for each in classed if each.suspect_months],
        suspects_drops=[each.meter for each in classed if len(each.drop_months) >= DROPS],
        customers=classed,
    )


def _in_runs(marked: Mask) -> Mask:
    starts = max(marked.shape[1] - MONTHS_IN_A_ROW + 1, 0)
    windows = [slice(offset, offset + starts) for offset in range(MONTHS_IN_A_ROW)]
    whole = np.logical_and.reduce([marked[:, each] for each in windows])
    inside = np.zeros_like(marked)
    for each in windows:
        inside[:, each] |= whole
    return inside


def _named(marked: Mask, months: list[str]) -> list[list[str]]:
    return [list(compress(months, row)) for row in marked.tolist()]
