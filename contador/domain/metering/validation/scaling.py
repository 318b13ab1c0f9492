"""Intervals beside registers: what they add up to, and estimates made to close the difference."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from math import gcd

import numpy as np
from numpy.typing import NDArray

from contador.domain.core.names import search_key
from contador.domain.metering.curves import MISSING, Curve, Ints, Mask, to_millionths
from contador.domain.metering.registers.advances import RegisterAdvance
from contador.domain.metering.registers.events import band_of, channel_of

# The search key of the band that each of some instants is in, or None if there are no bands.
BandsAt = Callable[[Ints], NDArray[np.str_]] | None
_WATT_HOUR = 1000


def interval_total(curve: Curve, step: RegisterAdvance, bands_at: BandsAt) -> tuple[int, int]:
    """What a curve has of an advance, and how much is in the intervals that a reading fell inside.

    A review is known by this total, so it keeps its own rounding: `spreading` may give a millionth
    more, which would raise the review again.
    """
    curve = curve.touching(step.start, step.end)
    values = curve.channel(channel_of(step.register))
    values = np.where(in_band(curve, step, bands_at) & (values != MISSING), values, 0)
    seconds = np.minimum(curve.end, step.end) - np.maximum(curve.start, step.start)
    part = seconds / (curve.end - curve.start)
    cut = values[part < 1]
    return int(values[part == 1].sum() + (cut * part[part < 1]).sum()), int(np.abs(cut).sum())


def in_band(curve: Curve, step: RegisterAdvance, bands_at: BandsAt) -> Mask:
    if bands_at is None or not (band := band_of(step.register)):
        return np.ones(len(curve), np.bool_)
    inside: Mask = bands_at(np.maximum(curve.start, step.start)) == search_key(band)
    return inside


def scale(
    estimated: Curve,
    holes: Mask,
    known: Curve,
    steps: Sequence[RegisterAdvance],
    bands_at: BandsAt,
    slack: Decimal,
) -> Mask:
    """Make the values in the holes add up to what the known ones leave of each step.

    Where the known ones are already over it by more than `slack` multipliers, the two disagree
    and the estimates are left as they are. It changes `estimated`, and says in which intervals.
    """
    scaled, middles = np.zeros(len(estimated), np.bool_), (estimated.start + estimated.end) // 2
    for step in steps:
        values = estimated.channels[channel_of(step.register)]
        rows = np.flatnonzero(holes & (step.start <= middles) & (middles < step.end))
        if not len(rows) or not len(rows := rows[in_band(estimated[rows], step, bands_at)]):
            continue
        kept = estimated[~holes]
        left = step.advance - sum(
            interval_total(curve, step, bands_at)[0] for curve in (known, kept)
        )
        if left >= -to_millionths(slack * step.multiplier):
            values[rows] = apportion(
                max(left, 0), values[rows], (estimated.end - estimated.start)[rows]
            )
            scaled[rows] = True
    return scaled


def apportion(total: int, shape: Ints, seconds: Ints) -> Ints:
    """Parts that add up to a total exactly: in proportion to a shape if there is one, or evenly."""
    weights = (shape if (shape >= 0).all() and shape.any() else seconds).astype(np.float64).cumsum()
    unit = gcd(total, _WATT_HOUR)
    reached = np.rint(weights / weights[-1] * (total // unit)).astype(np.int64)
    parts: Ints = np.diff(reached, prepend=0) * unit
    return parts
