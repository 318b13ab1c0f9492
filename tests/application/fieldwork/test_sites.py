from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from contador.application.fieldwork.routes import load_orders
from contador.application.fieldwork.sites import registers_for_ranges, sites_of
from contador.application.metering.registers import record_registers
from contador.domain.metering.meters import Meter
from contador.domain.metering.registers.readings import StatedReading
from tests.support.crews import CLERK, DAWN, opened

END_OF_ROUTE = datetime(2026, 3, 30, tzinfo=UTC)


def read_for_years(district, unread_days):
    """Every 20 days: 5 kWh a day, but 25 in the oldest 200 of the last 400 days."""
    at, value, readings = END_OF_ROUTE - timedelta(unread_days), 50_000, []
    for step in range(100):
        values = {"kwh": Decimal(value)}
        readings.append(StatedReading(meter="M9", at=int(at.timestamp()), values=values))
        at, value = at - timedelta(20), value - (500 if 10 <= step < 20 else 100)
    for reading in reversed(readings):
        record_registers(district.services, CLERK, [reading])


@pytest.mark.parametrize("unread_days", [30, 300])
def test_a_range_rests_on_the_400_days_before_the_last_reading(office, unread_days):
    with opened(office.db) as district:
        read_for_years(district, unread_days)
        orders, view = district.plan("M9"), district.services.as_of()
        [site] = sites_of(view, list(load_orders(view.log, orders).values())).values()
        assert site.ranges["kwh"].high == 50_000 + 3 * 15 * unread_days


def test_a_visit_reads_only_the_last_of_a_meters_years(office):
    with opened(office.db) as district:
        read_for_years(district, 30)
        log, visits = district.services.as_of().log, {"M9": int(DAWN.timestamp())}
        assert len(registers_for_ranges(log, {"M9": Meter("M9")}, visits)["M9"].standing) < 40
