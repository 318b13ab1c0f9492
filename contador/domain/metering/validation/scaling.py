"""Intervals beside registers: what they add up to, and estimates made to close the difference."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from math import gcd
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from contador.domain.core.money import ARITHMETIC
from contador.domain.core.names import search_key
from contador.domain.metering.curves import MISSING, Curve, Ints, Mask, to_millionths
from contador.domain.metering.registers.events import band_of, channel_of
from contador.domain.metering.registers.readings import Registers

# The folded name of the band that each of some instants is in, or None if there are no bands.
BandsAt = Callable[[Ints], NDArray[np.str_]] | None
_WATT_HOUR = 1000


class RegisterAdvance(NamedTuple):
    """A register's advance between two real readings, in millionths."""

    register: str
    start: int
    end: int
    advance: int
    multiplier: Decimal

    def in_band(self, curve: Curve, bands_at: BandsAt) -> Mask:
        if bands_at is None or not (band := band_of(self.register)):
            return np.ones(len(curve), np.bool_)
        inside: Mask = bands_at(np.maximum(curve.start, self.start)) == search_key(band)
        return inside

    def measured(self, curve: Curve, bands_at: BandsAt) -> tuple[int, int]:
        """What a curve has of it, and how much is in the intervals that a reading fell inside."""
        curve = curve.touching(self.start, self.end)
        values = curve.channel(channel_of(self.register))
        values = np.where(self.in_band(curve, bands_at) & (values != MISSING), values, 0)
        seconds = np.minimum(curve.end, self.end) - np.maximum(curve.start, self.start)
        part = seconds / (curve.end - curve.start)
        cut = values[part < 1]
        return int(values[part == 1].sum() + (cut * part[part < 1]).sum()), int(np.abs(cut).sum())


def steps_of(registers: Registers, channel: str, *, by_band: bool) -> list[RegisterAdvance]:
    """Each band's steps if the bands can be told and were read, or else those of all hours."""
    names = [name for name in registers.cumulative if channel_of(name) == channel]
    banded = [name for name in names if name != channel]
    steps = [step for name in banded for step in _steps(registers, name)]
    if by_band and banded:
        return steps
    if channel in names:
        return list(_steps(registers, channel))
    by_span: dict[tuple[int, int], list[RegisterAdvance]] = {}
    for step in steps:
        by_span.setdefault((step.start, step.end), []).append(step)
    return [
        group[0]._replace(register=channel, advance=sum(each.advance for each in group))
        for group in by_span.values()
        if len(group) == len(banded)
    ]


def _steps(registers: Registers, name: str) -> Iterator[RegisterAdvance]:
    real = (each for each in registers.register(name).points if not each.shown.estimated)
    for before, after in pairwise(real):
        if before.run == after.run and before.at < after.at and not after.shown.restart:
            advance = to_millionths(ARITHMETIC.subtract(after.total, before.total))
            yield RegisterAdvance(name, before.at, after.at, advance, after.shown.scale.multiplier)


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
        if not len(rows) or not len(rows := rows[step.in_band(estimated[rows], bands_at)]):
            continue
        kept = estimated[~holes]
        left = step.advance - sum(step.measured(each, bands_at)[0] for each in (known, kept))
        if left >= -to_millionths(slack * step.multiplier):
            values[rows] = spread(
                max(left, 0), values[rows], (estimated.end - estimated.start)[rows]
            )
            scaled[rows] = True
    return scaled


def spread(total: int, shape: Ints, seconds: Ints) -> Ints:
    """Parts that add up to a total exactly: in proportion to a shape if there is one, or evenly."""
    weights = (shape if (shape >= 0).all() and shape.any() else seconds).astype(np.float64).cumsum()
    unit = gcd(total, _WATT_HOUR)
    reached = np.rint(weights / weights[-1] * (total // unit)).astype(np.int64)
    parts: Ints = np.diff(reached, prepend=0) * unit
    return parts
