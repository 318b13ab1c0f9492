"""Checks alarm rules against stored intervals, whether from a collector or from a file."""

from decimal import Decimal

import numpy as np

from contador.domain.core.messages import Message, message
from contador.domain.core.money import ZERO
from contador.domain.core.periods import instant, wall_clock
from contador.domain.metering.curves import KWH, Curve, Ints, from_millionths, to_millionths
from contador.domain.monitoring.alarms import Observation
from contador.domain.monitoring.buckets import BucketSize
from contador.domain.monitoring.demand import windows
from contador.domain.monitoring.events import PERIODS, AlarmRule, Measure

ON_INTERVALS = (Measure.CONSUMPTION, Measure.DEMAND)


def first_needed(rule: AlarmRule, since: int, timezone: str) -> int:
    """Where the intervals must start, to judge those after an instant."""
    if rule.per is None:
        return since - 3600
    return int(BucketSize.read(PERIODS[rule.per]).edges(since, since + 1, timezone)[0])


def interval_observations(
    rule: AlarmRule, meter: str, curve: Curve, timezone: str, since: int
) -> list[Observation] | None:
    """The changes after an instant, or None if the intervals are too long for the rule."""
    minutes = None
    if rule.per:
        ends, values = _use_so_far(curve, rule.per, timezone)
    else:
        minutes, ends, values, _ = windows(
            curve, timezone, rule.window_minutes, sliding=rule.sliding
        )
    if not len(ends):
        return None
    ends, values = ends[ends > since], values[ends > since]
    breached = values > to_millionths(rule.above or ZERO)
    first_and_changes = np.flatnonzero(np.diff(breached, prepend=~breached[:1]))
    observations = []
    for i in first_and_changes:
        at, value = instant(ends[i]), from_millionths(values[i])
        cause = _excess(rule, value, minutes)
        observations.append(
            Observation(rule.on(meter), at, bool(breached[i]), cause, value, rule.above)
        )
    return observations


def silence_observation(rule: AlarmRule, meter: str, heard_at: int, now: int) -> Observation:
    if now - heard_at <= (rule.above or ZERO) * 60:
        return Observation(rule.on(meter), instant(now), False)
    cause = message("monitoring.alarm.silence", since=wall_clock(heard_at))
    minutes = Decimal((now - heard_at) // 60)
    return Observation(rule.on(meter), instant(now), True, cause, minutes, rule.above)


def _use_so_far(curve: Curve, per: str, timezone: str) -> tuple[Ints, Ints]:
    """At the end of each interval, the energy used since its hour, day or month began."""
    edges = BucketSize.read(PERIODS[per]).edges(int(curve.start[0]), int(curve.end[-1]), timezone)
    curve = curve[edges.searchsorted(curve.start, "right") == edges.searchsorted(curve.end)]
    running = np.concatenate(([0], curve.channel(KWH).cumsum()))
    began = edges[edges.searchsorted(curve.start, "right") - 1]
    return curve.end, running[1:] - running[curve.start.searchsorted(began)]


def _excess(rule: AlarmRule, value: Decimal, window_minutes: int | None) -> Message:
    if rule.per:
        return message(f"monitoring.alarm.consumption.{rule.per}", kwh=value, limit=rule.above)
    return message("monitoring.alarm.demand", minutes=window_minutes, kw=value, limit=rule.above)
