"""A meter's register readings as a curve: an interval from each real reading to the next."""

from itertools import pairwise

import numpy as np

from contador.domain.metering.curves import EXPORT_KWH, KWH, Curve, to_millionths
from contador.domain.metering.registers.counting import Register
from contador.domain.metering.registers.events import channel_of
from contador.domain.metering.registers.readings import Registers

Advances = dict[tuple[int, int], int]


def curve_of_registers(registers: Registers) -> Curve:
    """There is a gap wherever a register was reset, fell, or was not read with the others."""
    names = {channel_of(name) for name in registers.cumulative}
    if KWH not in names:
        return Curve.empty()
    channels = {name: _channel(registers, name) for name in (KWH, EXPORT_KWH) if name in names}
    spans = _shared(list(channels.values()))
    start, end = np.array(spans, np.int64).reshape(-1, 2).T
    columns = {
        name: np.array([each[s] for s in spans], np.int64) for name, each in channels.items()
    }
    return Curve(start, end, columns)


def _channel(registers: Registers, channel: str) -> Advances:
    """The register that counts at all hours, or else the sum of the bands'."""
    names = [name for name in registers.cumulative if channel_of(name) == channel]
    parts = [_advances(registers.register(n)) for n in ([channel] if channel in names else names)]
    return {span: sum(each[span] for each in parts) for span in _shared(parts)}


def _advances(register: Register) -> Advances:
    return {
        (before.at, after.at): to_millionths(after.total - before.total)
        for before, after in pairwise(each for each in register.points if not each.shown.estimated)
        if before.run == after.run and before.at < after.at
    }


def _shared(parts: list[Advances]) -> list[tuple[int, int]]:
    return sorted(set(parts[0]).intersection(*parts))
