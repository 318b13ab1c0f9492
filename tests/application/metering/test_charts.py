import numpy as np
import pytest

from contador.application.metering.charts import PROVENANCE, RAW_KWH, MarkedCurve, Quality, mark
from contador.domain.metering.curves import ESTIMATED, KWH, MISSING, Curve
from contador.domain.metering.validation.estimates import EffectiveCurve, EstimatedIntervals
from contador.domain.metering.validation.events import EstimateRule


def hours(random, starts, **channels):
    return Curve(starts, starts + 3600, {KWH: random.integers(1, 4, len(starts)), **channels})


def generated(random, first):
    """A curve with gaps, its source's estimates and ours, and then scaled in places."""
    starts = first + 3600 * np.arange(60)
    read = starts[random.random(60) < 0.7]
    measured = hours(random, read, **{ESTIMATED: random.integers(0, 2, len(read))})
    owners = random.integers(0, 8, 60)
    estimates = [
        EstimatedIntervals(hours(random, starts[owners == n]), rule, n == 1, first + n)
        for n, rule in enumerate((EstimateRule.EDIT, EstimateRule.LINE, EstimateRule.LIKE_DAYS))
    ]
    used = EffectiveCurve(measured, estimates, [])
    curve = used.curve[5:-5]
    scaled = curve.channels[KWH] + (random.random(len(curve)) < 0.2)
    return used, Curve(curve.start, curve.end, curve.channels | {KWH: scaled})


def one_by_one(used, curve):
    raw = dict(zip(used.measured.start, used.measured.channels[KWH], strict=True))
    for start, kwh, flag in zip(curve.start, *map(curve.channel, (KWH, ESTIMATED)), strict=True):
        source = Quality.SOURCE_ESTIMATE if flag > 0 else Quality.MEASURED, None, False, None
        if raw.get(start, kwh) != kwh:
            source = Quality.ESTIMATED, EstimateRule.REGISTERS, True, None
        for estimate in used.estimates:
            if start in estimate.curve.start:
                edited = estimate.rule is EstimateRule.EDIT
                source = Quality.EDITED if edited else Quality.ESTIMATED, *estimate[1:]
        yield start, raw.get(start, MISSING), source


@pytest.mark.parametrize("seed", range(10))
def test_each_interval_of_two_meters_says_where_its_value_came_from(seed):
    random = np.random.default_rng(seed)
    meters = [generated(random, first) for first in (0, 60 * 3600)]
    curve, sources = marked = MarkedCurve.joined([mark(*meter) for meter in meters])
    rows = zip(curve.start, curve.channel(RAW_KWH), curve.channel(PROVENANCE), strict=True)
    expected = [row for meter in meters for row in one_by_one(*meter)]
    assert [(start, raw, sources[source]) for start, raw, source in rows] == expected
    assert marked.unmeasured().start.tolist() == [
        start for start, _, source in expected if source[0] is not Quality.MEASURED
    ]
