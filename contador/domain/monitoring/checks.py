"""Rules that stored intervals can answer, whether they came from a collector or from a file."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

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


def interval_findings(
    rule: AlarmRule, meter: str, curve: Curve, timezone: str, since: int
) -> list[Observation] | None:
    """The changes after an instant, or None if the intervals are too long for the rule."""
    if rule.per:
        ends, values = _use_so_far(curve, rule.per, timezone)
        what = f"Consumption in the {rule.per} reached {{}} kWh, above {rule.above} kWh."
    else:
        minutes, ends, values, _ = windows(
            curve, timezone, rule.window_minutes, sliding=rule.sliding
        )
        what = f"Demand over {minutes} minutes was {{}} kW, above {rule.above} kW."
    if not len(ends):
        return None
    return list(_changes(rule, meter, ends[ends > since], values[ends > since], what))


def silence_finding(rule: AlarmRule, meter: str, heard_at: int, now: int) -> Observation:
    if now - heard_at <= (rule.above or ZERO) * 60:
        return Observation(rule.on(meter), instant(now), False)
    message = f"Nothing has been read since {wall_clock(heard_at)}."
    minutes = Decimal((now - heard_at) // 60)
    return Observation(rule.on(meter), instant(now), True, message, minutes, rule.above)


def _use_so_far(curve: Curve, per: str, timezone: str) -> tuple[Ints, Ints]:
    """At the end of each interval, the energy used since its hour, day or month began."""
    edges = BucketSize.read(PERIODS[per]).edges(int(curve.start[0]), int(curve.end[-1]), timezone)
    curve = curve[edges.searchsorted(curve.start, "right") == edges.searchsorted(curve.end)]
    running = np.concatenate(([0], curve.channel(KWH).cumsum()))
    began = edges[edges.searchsorted(curve.start, "right") - 1]
    return curve.end, running[1:] - running[curve.start.searchsorted(began)]


def _changes(
    rule: AlarmRule, meter: str, ends: Ints, values: Ints, what: str
) -> Iterator[Observation]:
    breached = values > to_millionths(rule.above or ZERO)
    for i in np.flatnonzero(np.diff(breached, prepend=~breached[:1])):
        value, at = from_millionths(values[i]), instant(ends[i])
        yield Observation(
            rule.on(meter), at, bool(breached[i]), what.format(value), value, rule.above
        )
