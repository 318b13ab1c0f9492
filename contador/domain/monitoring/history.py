"""A meter's energy and samples, bucket by bucket."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from contador.domain.core.periods import instant
from contador.domain.metering.curves import ESTIMATED, KWH, MISSING, Curve, Ints, from_millionths
from contador.domain.metering.spreading import spread
from contador.domain.monitoring.polling.polls import POWER_FACTOR


class HistoryPoint(NamedTuple):
    """One bucket. Its `value` is the sum of an energy, or the mean of any other quantity."""

    start: datetime
    end: datetime
    value: Decimal | None
    lowest: Decimal | None = None
    highest: Decimal | None = None
    complete: bool | None = None
    estimated: bool = False


def energy_points(curve: Curve, channel: str, edges: Ints, timezone: str) -> list[HistoryPoint]:
    """A bucket that takes a share of a longer interval is estimated."""
    curve = curve[curve.channel(channel) != MISSING]
    energy, covered, cut = (part.tolist() for part in spread(curve, curve.channel(channel), edges))
    estimated_seconds = (curve.end - curve.start) * (curve.channel(ESTIMATED) > 0)
    guessed = spread(curve, estimated_seconds, edges).energy.tolist()
    times = [instant(edge, timezone) for edge in edges]
    return [
        HistoryPoint(
            times[i],
            times[i + 1],
            from_millionths(energy[i]) if covered[i] else None,
            complete=covered[i] == length,
            estimated=bool(guessed[i]) or cut[i] or cut[i + 1],
        )
        for i, length in enumerate(np.diff(edges).tolist())
    ]


def power_points(curve: Curve, edges: Ints, timezone: str) -> list[HistoryPoint]:
    """Mean kW from the intervals, for a meter that has no polls."""
    covered = spread(curve, curve.channel(KWH), edges).seconds.tolist()
    return [
        point._replace(value=point.value and _thousandths(int(point.value * 3600 * 10**6), seconds))
        for point, seconds in zip(energy_points(curve, KWH, edges, timezone), covered, strict=True)
    ]


def sample_points(
    parts: Iterable[Curve], quantity: str, edges: Ints, timezone: str
) -> list[HistoryPoint]:
    """The polls come in parts, so that a year of them is never in memory at once."""
    size = len(edges) - 1
    count, total = np.zeros(size, np.int64), np.zeros(size, object)
    lowest, highest = np.full(size, -(MISSING + 1)), np.full(size, MISSING)
    for part in parts:
        values = part.channel(quantity)
        read = (values != MISSING) & (part.start >= edges[0]) & (part.start < edges[-1])
        values, bucket = values[read], edges.searchsorted(part.start[read], "right") - 1
        if quantity.startswith(POWER_FACTOR):
            values = np.abs(values)  # Leading and lagging would otherwise average to nothing.
        np.add.at(count, bucket, 1)
        np.add.at(total, bucket, values.astype(object))
        np.minimum.at(lowest, bucket, values)
        np.maximum.at(highest, bucket, values)
    times = [instant(edge, timezone) for edge in edges]
    return [
        HistoryPoint(
            times[i],
            times[i + 1],
            _thousandths(total[i], polls),
            from_millionths(lowest[i]),
            from_millionths(highest[i]),
        )
        if polls
        else HistoryPoint(times[i], times[i + 1], None)
        for i, polls in enumerate(count.tolist())
    ]


def _thousandths(millionths: int, divisor: int) -> Decimal:
    return from_millionths((millionths + 500 * divisor) // (1000 * divisor) * 1000)
