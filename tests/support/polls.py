"""Generated polls, for tests that need no Modbus."""

from decimal import Decimal

from contador.domain.metering.curves import to_millionths
from contador.domain.monitoring.polling.polls import Poll, PollSetup

OCTOBER_1 = 1_759_276_800  # 2025-10-01 00:00 UTC
MINUTELY = PollSetup(every_seconds=60, max_kw=100)


def poll(second, setup=MINUTELY, meter="M1", **values):
    read = {name: to_millionths(Decimal(str(v))) for name, v in values.items() if v is not None}
    return Poll(meter, OCTOBER_1 + second, read, setup)


def steady(minutes, **values):
    """A load of 6 kW, polled each minute: 1.5 kWh a quarter-hour."""
    return [poll(60 * n, kwh=Decimal(5000 + n) / 10, **{"kw": 6, **values}) for n in minutes]
