import time

import pytest

from tests.support.office import Office
from tests.support.processes import wait_until
from tests.support.town import ACCOUNTS, DUE, NOVEMBER_TOTAL, OCTOBER_TOTAL, assert_sound


def assert_whole(run):
    assert (run["issued"], run["already_billed"], run["failed"]) == (2 * ACCOUNTS, 0, 0)
    assert run["totals"] == {"COP": str(OCTOBER_TOTAL + NOVEMBER_TOTAL)}


@pytest.fixture
def office(tmp_path, postgres, town):
    office = Office(tmp_path, postgres)
    office.json("restore", town)
    return office


def test_a_run_outlives_a_worker_and_still_reports_every_bill(
    redis, office, processes, random, mid_run
):
    workers = processes.workers(office.db, 2)
    run = processes.start(office.db, "bill", *DUE)
    mid_run(office.db, run)
    random.choice(workers).kill()
    assert_whole(run.result())
    assert_sound(office, months=2)


def test_a_task_that_is_delivered_twice_bills_once(redis, office, processes, monkeypatch):
    from contador.adapters.redis.queue import TaskQueue

    workers, send = processes.workers(office.db, 2), TaskQueue.send
    monkeypatch.setattr(TaskQueue, "send", lambda *given: send(*given) or send(*given))
    assert_whole(office.json("bill", *DUE))
    assert sum(len(each.logs) for each in workers) > 4
    assert_sound(office, months=2)


def test_a_run_outlives_redis_and_the_workers_come_back_with_it(
    own_redis, office, processes, random, mid_run
):
    [worker] = processes.workers(office.db, 1)
    run = processes.start(office.db, "bill", *DUE)
    mid_run(office.db, run)
    own_redis.close()
    time.sleep(random.uniform(0, 1))
    own_redis.start()
    assert_whole(run.result())
    assert "Redis" in run.err
    done = worker.err.count("was done")
    assert_sound(office, months=2)
    wait_until(lambda: office.json("audit", "replay") and worker.err.count("was done") > done, 30)


def test_postgresql_crashes_in_the_middle_of_a_run(
    tmp_path, own_postgres, own_redis, town, processes, random, mid_run
):
    office = Office(tmp_path, own_postgres.url)
    office.json("restore", town)
    [worker] = processes.workers(office.db, 1)
    run = processes.start(office.db, "bill", *DUE)
    office.json("post", "payment", "A0", 7, "--reference", "Acknowledged")
    mid_run(office.db, run)
    own_postgres.crash()
    time.sleep(random.uniform(0, 0.5))
    own_postgres.start()
    if run.wait(120):  # It needed the database itself at that moment.
        assert "cannot be used" in run.err
        office.json("bill", *DUE)
    else:
        assert_whole(run.result())
    assert worker.poll() is None
    assert office.json("balance", "A0")["balance"] == f"{74_400 + 72_000 - 7}.00"
    assert_sound(office, months=2)
