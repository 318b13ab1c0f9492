import os

import pytest

from contador.ops.wiring import open_services
from tests.simulation.office import Clock
from tests.simulation.years import START, Years

FIRST, SEEDS = (
    int(os.environ.get(f"CONTADOR_TEST_{n}", d)) for n, d in (("SEED", 5), ("YEARS", 3))
)


@pytest.mark.parametrize("seed", range(FIRST, FIRST + SEEDS))
def test_reading_only_recent_events_gives_what_the_whole_log_does(office, seed):
    with open_services(office.db, create=True, clock=Clock(START)) as services:
        Years(services, seed).play(months=26)
