"""Customer classes, by the method of Escobar Nieves and Muñoz Bolaños (2018)."""

from collections.abc import Mapping, Sequence
from datetime import date
from enum import StrEnum
from functools import lru_cache
from itertools import compress

import numpy as np
from msgspec import Struct

from contador.domain.core.periods import Period, midnight
from contador.domain.grid.network import Link, LinkRole
from contador.domain.metering.curves import KWH, Curve, Ints, Mask
from contador.domain.metering.spreading import Floats, spread

DEVIATIONS = 1.28
MONTHS_IN_A_ROW = DROPS = MOST_CHANGES = 3
# A month with less of it read has no level. One with more is scaled up to the whole.
LEAST_READ = 0.8


class UseLevel(StrEnum):
    LOW = "LOW"
    NORMAL = "NORMAL"
    HIGH = "HIGH"
    NORMAL_LOW = "NORMAL_LOW"
    NORMAL_HIGH = "NORMAL_HIGH"
    ATYPICAL = "ATYPICAL"


_MONTHLY = np.array([UseLevel.LOW, UseLevel.NORMAL, UseLevel.HIGH, None], object)
_LOW, _NORMAL, _HIGH, _NONE = range(4)
# The usual level, by whether low, normal and high are among the most frequent. Any other tie is
# atypical.
_USUAL = {
    (True, False, False): UseLevel.LOW,
    (False, True, False): UseLevel.NORMAL,
    (False, False, True): UseLevel.HIGH,
    (True, True, False): UseLevel.NORMAL_LOW,
    (False, True, True): UseLevel.NORMAL_HIGH,
}


class CustomerClass(Struct, frozen=True, kw_only=True, gc=False):
    """A customer's levels and class. `suspect_months` are the low ones in runs of three or more."""

    meter: str
    levels: list[UseLevel | None]
    usual_level: UseLevel | None
    final_class: UseLevel | None
    low_months: list[str]
    suspect_months: list[str]
    drop_months: list[str]


class CustomerClasses(Struct, frozen=True, kw_only=True):
    months: list[str]
    low_normal_high_by_month: dict[str, list[int]]
    suspects_low: list[str]
    suspects_drops: list[str]
    customers: list[CustomerClass]


def monthly_use(
    links: Sequence[Link], curves: Mapping[str, Curve], bounds: Sequence[date], timezone: str
) -> tuple[list[str], Floats]:
    """The customers, and a row for each of its use between the bounds, or NaN where not known."""
    days: dict[str, list[Period]] = {}
    for link in links:
        if link.role is LinkRole.CUSTOMER and link.period.clip(bounds[0], bounds[-1]):
            days.setdefault(link.meter, []).append(link.period)
    rows = [use_by_month(own, curves[meter], bounds, timezone) for meter, own in days.items()]
    return list(days), np.array(rows).reshape(-1, len(bounds) - 1)


def use_by_month(
    linked: Sequence[Period], curve: Curve, bounds: Sequence[date], timezone: str
) -> Floats:
    """One customer's use on the days that it was linked."""
    edges = _midnights(tuple(bounds), timezone)
    energy, seconds = np.zeros((2, len(edges) - 1))
    for days in linked:
        own = edges
        if days.start > bounds[0]:
            own = np.maximum(own, midnight(days.start, timezone))
        if days.until < bounds[-1]:
            own = np.minimum(own, midnight(days.until, timezone))
        part = spread(curve, curve.channels[KWH], own)
        energy += part.energy
        seconds += part.seconds
    share = seconds / (edges[1:] - edges[:-1])
    use: Floats = np.rint(energy / np.where(share >= LEAST_READ, share, np.nan))
    return use


@lru_cache(maxsize=64)
def _midnights(days: tuple[date, ...], timezone: str) -> Ints:
    return np.array([midnight(day, timezone) for day in days], np.int64)


def classify(meters: Sequence[str], months: list[str], use: Floats) -> CustomerClasses:
    """Class one transformer's customers. `use` has a row for each, and a column for each month."""
    read = ~np.isnan(use)
    customers_read = np.maximum(read.sum(axis=0), 1)
    from_mean = use - np.nansum(use, axis=0) / customers_read
    normal_range = DEVIATIONS * np.sqrt(np.nansum(from_mean**2, axis=0) / customers_read)
    levels = np.select(
        [~read, from_mean > normal_range, from_mean < -normal_range], [_NONE, _HIGH, _LOW], _NORMAL
    )

    # These three are indexed by level first, and then by customer.
    at_level = np.array([levels == level for level in (_LOW, _NORMAL, _HIGH)])
    months_at_level = at_level.sum(axis=2)
    most_frequent = months_at_level == months_at_level.max(axis=0)
    months_read = months_at_level.sum(axis=0)
    usual_levels = [
        _USUAL.get(tuple(frequent), UseLevel.ATYPICAL) if count else None
        for frequent, count in zip(most_frequent.T.tolist(), months_read.tolist(), strict=True)
    ]

    usually_high = np.array([level is UseLevel.HIGH for level in usual_levels], np.bool_)
    low = at_level[_LOW] | (at_level[_NORMAL] & usually_high[:, None])
    suspect = _in_runs(low)
    changes = np.zeros_like(levels)
    changes[:, 1:] = np.diff(levels, axis=1) * (read[:, 1:] & read[:, :-1])
    erratic = suspect.any(axis=1) | ((changes != 0).sum(axis=1) > MOST_CHANGES)

    monthly_levels = _MONTHLY[levels].tolist()
    low_months, suspect_months = _months_marked(low, months), _months_marked(suspect, months)
    drop_months = _months_marked(changes < 0, months)
    customers = [
        CustomerClass(
            meter=meter,
            levels=monthly_levels[row],
            usual_level=usual_levels[row],
            final_class=UseLevel.ATYPICAL if erratic[row] else usual_levels[row],
            low_months=low_months[row],
            suspect_months=suspect_months[row],
            drop_months=drop_months[row],
        )
        for row, meter in enumerate(meters)
    ]
    return CustomerClasses(
        months=months,
        low_normal_high_by_month=dict(zip(months, at_level.sum(axis=1).T.tolist(), strict=True)),
        suspects_low=[customer.meter for customer in customers if customer.suspect_months],
        suspects_drops=[
            customer.meter for customer in customers if len(customer.drop_months) >= DROPS
        ],
        customers=customers,
    )


def _in_runs(marked: Mask) -> Mask:
    """The marked months that are part of a run of `MONTHS_IN_A_ROW` or more."""
    starts = max(marked.shape[1] - MONTHS_IN_A_ROW + 1, 0)
    windows = [slice(offset, offset + starts) for offset in range(MONTHS_IN_A_ROW)]
    whole = np.logical_and.reduce([marked[:, window] for window in windows])
    inside = np.zeros_like(marked)
    for window in windows:
        inside[:, window] |= whole
    return inside


def _months_marked(marked: Mask, months: list[str]) -> list[list[str]]:
    return [list(compress(months, row)) for row in marked.tolist()]
