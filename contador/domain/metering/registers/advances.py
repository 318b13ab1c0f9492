"""How far registers advanced from each real reading to the next."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from contador.domain.core.money import ARITHMETIC
from contador.domain.metering.curves import EXPORT_KWH, KWH, Curve, to_millionths
from contador.domain.metering.registers.events import channel_of
from contador.domain.metering.registers.readings import Registers


class RegisterAdvance(NamedTuple):
    """A register's advance between two real readings, in millionths.

    One that ends at a reset rests on an estimate of the last value before that reset.
    """

    register: str
    start: int
    end: int
    advance: int
    multiplier: Decimal
    ends_at_reset: bool = False


def measured_advances(
    registers: Registers, channel: str, start: int, end: int, *, by_band: bool
) -> list[RegisterAdvance]:
    """Those between two instants that rest on no estimate, so that a curve may be held to them."""
    return [
        advance
        for advance in _of_channel(registers, channel, by_band=by_band)
        if start <= advance.start and advance.end <= end and not advance.ends_at_reset
    ]


def curve_of_registers(registers: Registers) -> Curve:
    """A curve with an interval for each advance of the energy imported and exported.

    There is a gap wherever a register was reset, fell, or was not read with the others.
    """
    read = {channel_of(name) for name in registers.cumulative}
    if KWH not in read:
        return Curve.empty()
    channels = {
        channel: {
            (advance.start, advance.end): advance.advance
            for advance in _of_channel(registers, channel, by_band=False)
        }
        for channel in (KWH, EXPORT_KWH)
        if channel in read
    }
    spans = sorted(set(channels[KWH]).intersection(*channels.values()))
    start, end = np.array(spans, np.int64).reshape(-1, 2).T
    columns = {
        channel: np.array([by_span[span] for span in spans], np.int64)
        for channel, by_span in channels.items()
    }
    return Curve(start, end, columns)


def _of_channel(registers: Registers, channel: str, *, by_band: bool) -> list[RegisterAdvance]:
    """Each band's if wanted and read; else the all-hours register's, or the sum of the bands'."""
    names = [name for name in registers.cumulative if channel_of(name) == channel]
    banded = [name for name in names if name != channel]
    if channel in names and not (by_band and banded):
        return list(_of_register(registers, channel))
    advances = [advance for name in banded for advance in _of_register(registers, name)]
    if by_band:
        return advances
    by_span: dict[tuple[int, int], list[RegisterAdvance]] = {}
    for advance in advances:
        by_span.setdefault((advance.start, advance.end), []).append(advance)
    return [
        bands[0]._replace(
            register=channel,
            advance=sum(band.advance for band in bands),
            ends_at_reset=any(band.ends_at_reset for band in bands),
        )
        for bands in by_span.values()
        if len(bands) == len(banded)
    ]


def _of_register(registers: Registers, name: str) -> Iterator[RegisterAdvance]:
    for before, after in pairwise(registers.register(name).real_points):
        if before.run == after.run and before.at < after.at:
            used = to_millionths(ARITHMETIC.subtract(after.total, before.total))
            multiplier = after.reading.scale.multiplier
            yield RegisterAdvance(
                name, before.at, after.at, used, multiplier, after.reading.restart
            )
