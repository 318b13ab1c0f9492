import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from contador.domain.core.events import CommandMeta
from contador.domain.metering.meters import MeterRegistered


@pytest.mark.usefixtures("sqlite_only")
def test_writers_that_wait_for_the_lock_do_not_keep_its_holder_from_reading(services):
    changes = [services.log.begin(CommandMeta(actor="test")) for _ in "123"]
    for meter, change in zip("ABC", changes, strict=True):
        change.add(MeterRegistered(meter=meter))
    with ThreadPoolExecutor(4) as pool:
        with services.database.writing():  # As a projection does, while it reads the log.
            commits = [pool.submit(change.commit) for change in changes]
            time.sleep(0.2)
            assert pool.submit(lambda: services.log.position).result(10) == 0
        assert sorted(each.result() for each in commits) == [1, 2, 3]
