"""Totals from whole months equal those of the unpacked curve, at every position."""

from contextlib import suppress
from random import Random

import numpy as np
import pytest

from contador.application.audit.retraction import retract
from contador.application.metering import readings
from contador.application.metering.long_usage import long_usages
from contador.application.metering.readings import record_readings, usages
from contador.domain.core.errors import ContadorError
from contador.domain.core.events import CommandMeta
from contador.domain.metering.curves import KVARH, KWH, Curve
from contador.domain.metering.readings import Delivery

FIRST, HOUR, DAY = 1_735_689_600, 3600, 86_400  # 2025-01-01, in UTC


def deliver(services, first_day, days, *, hours=6, shift=0, channels=(KWH,), seed=0):
    start = np.arange(days * 24 // hours) * hours * HOUR + FIRST + first_day * DAY + shift
    values = np.random.default_rng(seed).integers(0, 2000, (len(channels), len(start))) * 1000
    curve = Curve(start, start + hours * HOUR, dict(zip(channels, values, strict=True)))
    meta = CommandMeta(actor="test", reason="Generated")
    given = [Delivery("M", curve, np.arange(len(start)))]
    record_readings(services, meta, lambda known: given, as_use=True)


@pytest.mark.parametrize("seed", range(4))
def test_late_corrected_and_retracted_readings_give_the_same_totals(services, seed):
    random, positions, retractions = Random(seed), [], []
    for step in range(14):
        spans_months = seed == 0 and step == 10
        deliver(
            services,
            331 if spans_months else random.randrange(240),
            20 if spans_months else random.choice((1, 20, 90)),
            hours=random.choice((6, 12, 24)),
            shift=HOUR if spans_months else 0,
            channels=random.choice(((KWH,), (KWH, KVARH))),
            seed=step,
        )
        positions.append(services.log.position)
        if random.random() < 0.4:
            with suppress(ContadorError):
                meta = CommandMeta(actor="test", reason="Generated")
                retractions.append(retract(services, meta, random.choice(positions[-4:])))
        for view in map(services.as_of, (None, random.choice(positions))):
            ends = [sorted(FIRST + random.randrange(360 * DAY) for _ in "ab") for _ in range(6)]
            asked = [("M", *pair) for pair in ends] + [("Unknown", *ends[0])]
            asked += [("M", ends[0][0], None), ("M", None, ends[1][1]), ("M", None, None)]
            expected, given = usages(view, asked), long_usages(view, asked)
            assert {key: repr(total) for key, total in given.items()} == {
                key: repr(total) for key, total in expected.items()
            }
    assert retractions


def test_the_months_between_the_first_and_the_last_are_not_unpacked(services, monkeypatch):
    deliver(services, 0, 365)
    spans, stored_curves = [], readings.stored_curves
    monkeypatch.setattr(
        readings,
        "stored_curves",
        lambda log, wanted: spans.extend(wanted) or stored_curves(log, wanted),
    )
    [total] = long_usages(services.as_of(), [("M", FIRST + 10 * DAY, None)]).values()
    assert total.intervals == 355 * 4
    assert [(span.end - span.start) // DAY for span in spans] == [21, 31]
