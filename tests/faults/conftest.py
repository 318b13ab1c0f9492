"""Each fault runs once for each seed, which decides the moment at which it strikes."""

import time
from contextlib import closing
from random import Random

import pytest

from contador.ops.wiring import open_services
from tests.support.processes import OwnPostgres, OwnRedis, wait_until
from tests.support.town import ACCOUNTS


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(metafunc.config.getoption("--seeds")))


@pytest.fixture
def random(seed):
    return Random(seed)


@pytest.fixture
def mid_run(random):
    """Waits until a run has issued some of its bills, and a moment more."""

    def wait(db, run, most=2 * ACCOUNTS):
        with open_services(db) as services:
            enough = services.log.position + random.randrange(100, most)
            wait_until(lambda: services.log.position > enough or run.poll() is not None)
        time.sleep(random.uniform(0, 0.03))

    return wait


@pytest.fixture
def own_postgres(postgres):
    with closing(OwnPostgres()) as server:
        yield server


@pytest.fixture
def own_redis(redis, monkeypatch):
    with closing(OwnRedis()) as server:
        monkeypatch.setenv("CONTADOR_REDIS", server.url)
        yield server
