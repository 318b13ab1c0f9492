"""The shortcuts for many meters at once give what a model of the readings does."""

import random
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from contador.adapters.log import envelope
from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.store import ConcurrencyError, LogView
from contador.application.audit.retraction import retract
from contador.application.metering.overlaps import stored_beneath
from contador.application.metering.readings import record_readings, usage_of
from contador.domain.core.errors import Conflict, ReasonRequired
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import instant
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery, ReadingsEvent, reconcile
from contador.projections.core.runner import Projector

CLERK, HOUR, DAY = CommandMeta(actor="clerk"), 3600, 86400
# Midnight in Madrid on 10 October 2025.
FIRST = 1760047200
METERS = ("A", "B", "C/1", "D")


def delivery(meter, day, seconds=HOUR, kwh=1):
    start = np.arange(FIRST + day * DAY, FIRST + (day + 1) * DAY, seconds)
    return Delivery(meter, Curve(start, start + seconds, {"kwh": start * 0 + kwh * 10**6}), start)


def record(services, *deliveries, meta=CLERK):
    return record_readings(services, meta, lambda known: deliveries, as_use=True)


def stored(view, meter, start, end):
    [(curve, positions)] = stored_curves(view, [CurveRequest(meter, start, end)])
    return dict(zip(curve.start.tolist(), curve.channels["kwh"].tolist(), strict=True)), positions


@pytest.fixture
def decoded(monkeypatch):
    """The events of readings that have been decoded."""
    events, decode = [], envelope.decode

    def counting(row):
        if isinstance((recorded := decode(row)).event, ReadingsEvent):
            events.append(recorded)
        return recorded

    monkeypatch.setattr(envelope, "decode", counting)
    return events


@pytest.mark.parametrize("seed", range(2))
def test_messy_daily_files_leave_what_a_model_of_them_holds(office, services, seed):
    chance, days = random.Random(seed), list(range(30))
    days.insert(25, days.pop(4))  # One comes late.
    model, past = {meter: {} for meter in METERS}, {}
    for day in np.repeat(days, chance.choices([1, 1, 1, 2], k=len(days))).tolist():
        rows, after = [], {meter: dict(held) for meter, held in model.items()}
        for meter in METERS:
            step = DAY if meter == "D" else HOUR
            for start in range(FIRST + day * DAY, FIRST + (day + 1) * DAY, step):
                if meter == "B" and chance.random() < 0.05:
                    continue
                wh = chance.choice([0, 250, chance.randrange(3000)])
                after[meter][start] = wh * 1000
                times = {"start": instant(start), "end": instant(start + step)}
                rows.append({"meter": meter, **times, "kwh": wh / 1000})
        if chance.random() < 0.3:
            chance.shuffle(rows)
        position = office.load("readings", rows, "--reason", "Sent again")["position"]
        model, before = after, model
        if chance.random() < 0.15:
            with suppress(Conflict):
                position = retract(services, CommandMeta(actor="a", reason="r"), position).position
                model = before
        past[position] = model

    for position, held in past.items():
        view = services.as_of(position)
        for meter in METERS:
            usage = usage_of(view, meter)
            assert usage.kwh == Decimal(sum(held[meter].values())) / 10**6
            assert usage.intervals == len(held[meter])
            assert usage.start == (instant(min(held[meter])) if held[meter] else None)
            start, end = sorted(FIRST + day * DAY for day in chance.sample(range(-1, 32), 2))
            read = stored(view.log, meter, start, end)
            assert read[0] == {at: wh for at, wh in held[meter].items() if start <= at < end}
            assert read == stored(LogView(services.log, position), meter, start, end)
    assert office.json("audit", "verify")["ok"]


def test_a_day_after_all_that_is_stored_decodes_none_of_it(services, decoded):
    for day in range(5):
        record(services, delivery("M", day))
    decoded.clear()
    record(services, delivery("M", 5))
    assert [recorded.position for recorded in decoded] == [services.log.position]


def test_a_finished_month_is_read_from_its_snapshot_alone(services, decoded):
    for day in range(-9, 24):
        record(services, delivery("M", day))
    decoded.clear()
    values, positions = stored(services.log.view(), "M", FIRST - 8 * DAY, FIRST + 20 * DAY)
    assert (len(values), len(positions), decoded) == (28 * 24, 28, [])


def test_days_across_the_ends_of_months_are_not_all_read_for_the_latest(services, decoded):
    for day in range(-1500, 0, 25):
        record(services, whole_days("M", day, 25))
    decoded.clear()
    values, _ = stored(services.log.view(), "M", FIRST - 30 * DAY, FIRST)
    assert len(values) == 30
    assert len(decoded) < 25


def whole_days(meter, first, count):
    curve = Curve.joined([delivery(meter, first + n, DAY).curve for n in range(count)])
    return Delivery(meter, curve, curve.start)


def test_a_projection_that_is_behind_does_not_hide_a_stored_day(services):
    record(services, delivery("M", 0))
    unprojected = replace(services, projector=Projector(services.database, services.log, []))
    record(unprojected, delivery("M", 1))
    with pytest.raises(ReasonRequired):
        record(unprojected, delivery("M", 1, kwh=2))


@pytest.mark.parametrize(("day", "seconds"), [(1, HOUR), (22, DAY)])
def test_a_day_that_another_writer_records_meanwhile_is_not_recorded_twice(services, day, seconds):
    record(services, delivery("M", 0))
    uow, new = services.log.begin(CLERK), delivery("M", day)
    [(beneath, _)] = stored_beneath(services, uow, [new])
    uow.add(*reconcile(new, beneath, reason=None).events("M"))
    record(services, delivery("M", day, seconds))
    with pytest.raises(ConcurrencyError):
        uow.commit()
