"""Tells a register's running total from use, where it is offered as each interval's energy."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from contador.domain.metering.curves import KWH, MILLION, Curve
from contador.domain.metering.registers.events import channel_of
from contador.domain.metering.registers.readings import Registers

# Use does not rise for so many intervals on end, whatever its size.
_LONG_RUN = 24
# Over fewer, values under this rise too often to be worth a word.
_LEAST_KWH = 10
# Use may by chance carry on from a register that shows less than this.
_LEAST_SHOWN = 100
# A register may advance so many times as fast as it does elsewhere.
_TIMES_USUAL = 3


class Shown(NamedTuple):
    """What a meter really showed for the energy imported, in its dial's units."""

    at: int
    value: Decimal
    multiplier: Decimal


class Continuation(NamedTuple):
    """The reading that some values carry on from. If not `beyond_doubt`, they may well be use."""

    reading: Shown
    beyond_doubt: bool


def may_be_dial(curve: Curve) -> bool:
    """Whether the values never fall, but for a rare stray one. Most curves fail this at once."""
    kwh = curve.channels[KWH]
    head = kwh[:6].tolist()
    if not head or head != sorted(head):
        return False
    steps = np.diff(kwh)
    if len(kwh) < _LONG_RUN:
        return bool(kwh[-1] >= _LEAST_KWH * MILLION and (steps >= 0).all())
    return bool((steps < 0).sum() <= len(kwh) // 100 and (steps > 0).sum() >= 3)


def rises_like_dial(curve: Curve) -> bool:
    """Of values that `may_be_dial`: whether they rise for long, or by little beside their size."""
    kwh = curve.channels[KWH]
    steps = np.diff(kwh)
    if not len(rises := steps[steps > 0]):
        return False
    if len(kwh) >= _LONG_RUN:
        return bool(2 * len(rises) >= len(steps) or kwh[0] > 10 * np.median(rises))
    return bool(kwh[0] > (10 if len(kwh) == 2 else 4) * rises.max())


def continuation(curve: Curve, registers: Registers) -> Continuation | None:
    """Of values that `may_be_dial`: whether they carry on from a stored reading, or lead up to one.

    They may be in the dial's units, or already multiplied.
    """
    shown = list(_shown(registers))
    after = sum(reading.at <= curve.start[0] for reading in shown)
    matches = []
    for index in range(max(after - 1, 0), min(after + 1, len(shown))):
        reading, pace = shown[index], _pace(shown, index)
        if not _matches_as_use(curve, pace * float(reading.multiplier)):
            matches += [
                match
                for divisor in {1, float(reading.multiplier)}
                if (match := _continues(curve, divisor, reading, pace))
            ]
    return max(matches, key=lambda match: match.beyond_doubt, default=None)


def _shown(registers: Registers) -> Iterator[Shown]:
    for reading in registers.readings:
        bands = [value for name, value in reading.values.items() if channel_of(name) == KWH]
        if bands and not reading.estimated:
            value = reading.values.get(KWH, sum(bands, Decimal(0)))
            yield Shown(reading.at, value, reading.scale.multiplier)


def _pace(shown: list[Shown], index: int) -> float:
    """The units a second up to a reading or else from it, or 0 if that is not known."""
    for before in (index - 1, index):
        if 0 <= before < len(shown) - 1:
            first, last = shown[before], shown[before + 1]
            if first.at < last.at and first.value < last.value:
                return float(last.value - first.value) / (last.at - first.at)
    return 0


def _matches_as_use(curve: Curve, usual_kwh_a_second: float) -> bool:
    """Whether the values, taken for use, are about what the register shows to be usual."""
    usual_kwh = usual_kwh_a_second * int((curve.end - curve.start).sum())
    return usual_kwh / 1.5 <= int(curve.channels[KWH].sum()) / MILLION <= usual_kwh * 1.5


def _continues(curve: Curve, divisor: float, reading: Shown, pace: float) -> Continuation | None:
    values, shown = curve.channels[KWH] / MILLION / divisor, float(reading.value)
    row = min(int(curve.end.searchsorted(reading.at, "right")), len(curve) - 1)
    start, end, advance = int(curve.start[row]), int(curve.end[row]), float(values[row]) - shown
    # A dial's value may be that of either end of its interval.
    if (reading.at <= start and advance < 0) or (reading.at >= end and advance > 0):
        return None
    if len(curve) > 1:
        pace = max(pace, float(values[-1] - values[0]) / int(curve.start[-1] - curve.start[0]))
    seconds = max(abs(end - reading.at), abs(start - reading.at))
    pace_unknown = len(curve) == 1 and not pace
    most = shown / 2 if pace_unknown else max(_TIMES_USUAL * pace * seconds, shown / 10)
    if abs(advance) > most:
        return None
    largest_step = max(abs(advance), float(np.diff(values).max(initial=0)))
    stands_out = shown >= max(_LEAST_SHOWN, 2 * largest_step)
    return Continuation(reading, beyond_doubt=stands_out or len(curve) >= _LONG_RUN)
