import random
from contextlib import suppress

import numpy as np
import pytest

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.store import LogView
from contador.application.audit.retraction import retract
from contador.application.metering.readings import record_readings
from contador.domain.core.errors import Conflict
from contador.domain.core.events import CommandMeta
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery
from contador.projections.metering.snapshots import find_snapshots, snapshots
from tests.support.office import HOME

ORIGIN, MONTH_END = CommandMeta(actor="a", reason="r"), 1738368000
DAY = ("--from", "2025-10-01", "--until", "2025-10-02")


def record(services, meter, start, seconds, kwh):
    curve = Curve(np.array([start]), np.array([start + seconds]), {"kwh": np.array([kwh])})
    return record_readings(
        services, ORIGIN, lambda known: [Delivery(meter, curve, curve.start)]
    ).position


def read(view, start, end):
    [(curve, positions)] = stored_curves(view, [CurveRequest("M", start, end)])
    return curve.start.tolist(), curve.end.tolist(), curve.channels["kwh"].tolist(), positions


@pytest.mark.parametrize("seed", range(3))
def test_a_stream_with_a_snapshot_reads_exactly_as_its_events_do(office, services, seed):
    chance, folded = random.Random(seed), 0
    for _ in range(100):
        # Now and then, two hours across the month's end replace what was there.
        start, seconds = MONTH_END + chance.randint(-9, 8) * 3600, 3600
        if chance.random() < 0.03:
            start, seconds = MONTH_END - 3600, 7200
        with suppress(Conflict):
            position = record(services, "M", start, seconds, chance.randrange(1000))
            if chance.random() < 0.1:
                retract(services, ORIGIN, position)
        view = services.log.view(
            chance.choice([None, None, chance.randint(0, services.log.position)])
        )
        span = sorted(MONTH_END + hours * 3600 for hours in chance.sample(range(-10, 11), 2))
        assert read(view, *span) == read(LogView(services.log, view.position), *span)
        folded += bool(view.streams_with_snapshots(["readings/M/2025-01"])[1])
    assert folded > 10
    assert office.json("audit", "verify")["ok"]


def test_a_bill_is_the_same_from_a_snapshot_and_replay_does_not_trust_one(office, services):
    office.load("contracts", [{"account": name, "meter": name, **HOME} for name in "AB"])
    midnight = 1759269600
    for hour in range(24):
        for meter in "AB":
            record(services, meter, midnight + hour * 3600, 3600, 10**6 + hour)
    assert find_snapshots(services.database, services.log.position, ["readings/A/2025-10"])
    with services.database.writing() as connection:
        [(fold,)] = connection.exec_driver_sql(
            "SELECT fold FROM reading_folds WHERE stream = 'readings/B/2025-10'"
        )
        # The lowest value of its column, 1,000,002, becomes 2,000,002.
        altered = bytes(fold).replace(b"\x00\x0f\x42\x42", b"\x00\x1e\x84\x82")
        connection.execute(
            snapshots.update()
            .where(snapshots.c.stream == "readings/B/2025-10")
            .values(fold=altered)
        )
    office.json("bill", *DAY)
    assert len(office.json("bills")[0]["evidence"]["readings"]) == 24
    message = office.refused("audit", "replay")
    assert ("account B does not" in message, "account A" in message) == (True, False)
