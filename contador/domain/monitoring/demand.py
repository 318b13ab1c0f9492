"""Demand, a mean of power over a window, and the load factor."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from contador.domain.core.errors import MissingReadings
from contador.domain.core.money import ARITHMETIC, round_half_up
from contador.domain.core.periods import instant
from contador.domain.metering.curves import ESTIMATED, KWH, Curve, Ints, from_millionths
from contador.domain.monitoring.events import DEFAULT_WINDOW_MINUTES, check_window


class DemandWindows(NamedTuple):
    """Each whole window's end, its demand in millionths of a kW, and whether it has estimates."""

    minutes: int
    end: Ints
    kw: Ints
    estimated: Ints


class Demand(NamedTuple):
    """The highest demand in a span, and its load factor over the `hours` that have readings."""

    maximum_kw: Decimal
    start: datetime
    end: datetime
    estimated: bool
    window_minutes: int
    sliding: bool
    kwh: Decimal
    hours: Decimal
    load_factor: Decimal | None


def windows(curve: Curve, timezone: str, minutes: int | None, *, sliding: bool) -> DemandWindows:
    """Fixed windows keep to the local clock, and sliding ones move an interval at a time.

    By default a window lasts 15 minutes, or as long as the intervals if they are longer.
    """
    seconds = curve.end - curve.start
    if minutes is None:
        usual = int(seconds[seconds <= 3600].max(initial=0)) // 60
        minutes = next(n for n in (DEFAULT_WINDOW_MINUTES, 20, 30, 60) if n >= usual)
    check_window(minutes)
    length = minutes * 60
    last = np.minimum(curve.end.searchsorted(curve.start + length), len(curve) - 1)

    def sums(values: Ints) -> Ints:
        running: Ints = np.concatenate(([0], values.cumsum()))
        within: Ints = running[last + 1] - running[:-1]
        return within

    whole = (curve.end[last] == curve.start + length) & (sums(seconds) == length)
    if not sliding:
        whole &= (curve.start + _offsets(curve.start, timezone)) % length == 0
    kw = sums(curve.channel(KWH)) * (60 // minutes)
    estimated = sums((curve.channel(ESTIMATED) > 0).astype(np.int64))
    return DemandWindows(minutes, curve.end[last][whole], kw[whole], estimated[whole])


def _offsets(instants: Ints, timezone: str) -> Ints:
    """The zone's offset, looked up once a day: only its minutes matter, and they seldom change."""
    days, which = np.unique(instants // 86400, return_inverse=True)
    offsets = (instant(day * 86400, timezone).utcoffset() for day in days)
    return np.array([int(offset.total_seconds()) if offset else 0 for offset in offsets], np.int64)[
        which
    ]


def demand_of(curve: Curve, timezone: str, minutes: int | None, *, sliding: bool) -> Demand:
    if not len(curve):
        raise MissingReadings("monitoring.no_readings_then")
    demands, seconds = windows(curve, timezone, minutes, sliding=sliding), curve.end - curve.start
    # A maximum over only the finer part of a curve would look right, and be wrong.
    if not len(demands.end) or seconds.max() > demands.minutes * 60:
        raise MissingReadings(
            "monitoring.intervals_too_long",
            minutes=f"{seconds.max() / 60:g}",
            window=demands.minutes,
            field="window_minutes",
        )
    peak = int(demands.kw.argmax())
    kw, kwh = from_millionths(demands.kw[peak]), from_millionths(curve.channel(KWH).sum())
    covered = int(seconds.sum())
    load_factor = None
    if kw:
        load_factor = round_half_up(ARITHMETIC.divide(kwh * 3600, kw * covered), Decimal("0.0001"))
    return Demand(
        kw,
        instant(demands.end[peak] - demands.minutes * 60, timezone),
        instant(demands.end[peak], timezone),
        bool(demands.estimated[peak]),
        demands.minutes,
        sliding,
        kwh,
        round_half_up(ARITHMETIC.divide(covered, 3600)),
        load_factor,
    )
