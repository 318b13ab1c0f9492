import asyncio
import json
from contextlib import closing
from dataclasses import replace
from datetime import date

import pytest
from msgspec.msgpack import decode

from contador.application.billing.preparing import prepare
from contador.application.billing.rebilling import Rebilling, rebill
from contador.application.core.commands import command_meta
from contador.ops.wiring import open_services
from tests.support.api import Api
from tests.support.feeders import street
from tests.support.office import HOME, OCTOBER, Office
from tests.support.processes import free_port, wait_until
from tests.support.stores import on_server
from tests.support.town import ACCOUNTS, OCTOBER_TOTAL, assert_sound, readings


def pieces(worker):
    return worker.err.count("A piece was done")


def test_a_worker_bills_corrects_replays_and_studies(redis, postgres, town, processes, tmp_path):
    office = Office(tmp_path, postgres)
    office.json("restore", town)
    [worker] = processes.workers(postgres, 1)
    with open_services(postgres) as services, Api(services) as api:
        job = api.job("startBillRun", {"from": "2025-10-01", "until": "2025-11-01"})
    assert job["result"]["totals"] == {"COP": str(OCTOBER_TOTAL)}
    assert (job["progress"]["done"], pieces(worker)) == (ACCOUNTS, 4)
    office.load("readings", readings(25, days=1), "--reason", "Misread")
    assert (office.json("rebill")["corrected"], pieces(worker)) == (ACCOUNTS, 8)
    assert office.json("balance", "A7")["balance"] == "74500.00"
    study = ("hosting", street(tmp_path, amps=100), "--placements", 3, "--strategy", "unmanaged")
    assert (office.json(*study)["vehicles"]["by_placement"], pieces(worker)) == ([4, 4, 4], 9)
    assert_sound(office, months=1)
    assert pieces(worker) > 9
    worker.stop()
    assert worker.result() == {"database": services.database.name}
    with open_services(postgres) as services:
        assert services.workers.alive() == 0


def test_with_no_worker_or_no_redis_a_command_says_so_and_does_the_work(
    tmp_path, town, processes, monkeypatch
):
    office = Office(tmp_path, str(tmp_path / "town.db"))
    office.json("restore", town)
    monkeypatch.setenv("CONTADOR_REDIS", f"redis://:hush@127.0.0.1:{free_port()}")
    run = processes.start(office.db, "bill", *OCTOBER)
    assert run.result()["totals"] == {"COP": str(OCTOBER_TOTAL)}
    assert "No worker is alive" in run.err
    assert "hush" not in run.err


def test_corrections_that_a_dead_worker_never_reported_are_reported(office, monkeypatch):
    for name in "AB":
        office.supply(name, HOME, kwh="1")
    office.json("bill", *OCTOBER, "--issued", "2025-11-01")
    office.load("readings", [row("M-A"), row("M-B")], "--reason", "Misread")

    class Forgetful:
        def map(self, task, pieces, here):
            for piece in pieces:
                self.first = here(piece)
                yield here(piece)

    monkeypatch.setattr("contador.application.billing.rebilling._CONTRACTS_AT_ONCE", 1)
    with open_services(office.db) as services:
        services = replace(services, workers=(workers := Forgetful()))
        told = rebill(services, command_meta("clerk"), issued=date(2025, 11, 9)).result.corrections
    assert [(e.number, e.replacement) for e in told] == [
        ("ES-000001", "ES-000003"),
        ("ES-000002", "ES-000004"),
    ]
    assert told[1:] == decode(workers.first, type=Rebilling).corrections


def test_a_piece_that_a_worker_refuses_is_tried_here_and_no_pickle_is_stored(redis, office):
    from contador.adapters.redis.queue import REJECTED, SUCCESS

    with open_services(office.db, create=True) as services:
        queue, client = services.workers.queue, services.redis.client
        queue.attend("worker")
        queue.send = lambda run, number, piece: queue.store(
            run, number, *((REJECTED, None) if piece == b"b" else (SUCCESS, b"\xff" + piece))
        )
        results = list(services.workers.map(b"task", [b"a", b"b", b"c"], bytes.upper))
        assert results == [b"\xffa", b"B", b"\xffc"]
        stored = client.mget(client.keys(f"{services.redis.prefix}*task-meta*"))
        assert len([json.loads(result) for result in stored]) == 3


@pytest.mark.parametrize(
    ("state", "sendings", "warning"),
    [("STARTED", 4, "could not do a piece"), (None, 1, "No worker is free")],
)
def test_a_silent_piece_is_sent_again_unless_it_is_still_queued_and_at_last_is_done_here(
    redis, office, monkeypatch, caplog, state, sendings, warning
):
    from contador.adapters.redis import executor

    for name, seconds in {"BEAT": 0.02, "SILENCE": 0.05, "_PATIENCE": 1}.items():
        monkeypatch.setattr(executor, f"{name}_SECONDS", seconds)
    with open_services(office.db, create=True) as services:
        queue, sent = services.workers.queue, []

        def send(run, number, piece, send=queue.send):
            sent.append(send(run, number, piece))
            if state:  # A worker takes it, and dies.
                queue.store(run, number, state, len(sent))

        queue.send, queue.workers = send, lambda: 1
        assert list(services.workers.map(b"task", [b"a"], bytes.upper)) == [b"A"]
    assert len(sent) == sendings
    assert warning in caplog.text


def row(meter):
    return {"meter": meter, "start": "2025-10-01T00:00Z", "end": "2025-10-01T01:00Z", "kwh": 90}


def test_a_worker_takes_only_its_own_databases_work(redis, tmp_path):
    with (
        open_services(str(tmp_path / "one.db"), create=True) as one,
        open_services(str(tmp_path / "other.db"), create=True) as other,
    ):
        one.workers.queue.attend("worker")
        assert (one.workers.alive(), other.workers.alive()) == (1, 0)


def test_a_worker_needs_redis(office):
    assert "CONTADOR_REDIS" in office.refused("worker")


def test_two_servers_share_one_rate_limit(redis, office):
    from contador.adapters.redis.api import SharedRateLimiter

    with open_services(office.db, create=True) as one, open_services(office.db) as other:
        first, second = SharedRateLimiter(one.redis), SharedRateLimiter(other.redis)
        assert [limiter.spend("a", 3) for limiter in (first, second, first)] == [0, 0, 0]
        assert 10 < second.spend("a", 3) <= 20
        assert second.spend("b", 3) == 0


def test_a_server_counts_for_itself_while_redis_is_away(office, monkeypatch):
    from contador.adapters.redis.api import SharedRateLimiter

    monkeypatch.setenv("CONTADOR_REDIS", f"redis://127.0.0.1:{free_port()}")
    with open_services(office.db, create=True) as services:
        limiter = SharedRateLimiter(services.redis)
        assert [limiter.spend("a", 2) > 0 for _ in "123"] == [False, False, True]


def test_a_write_in_one_process_wakes_subscriptions_in_another(redis, office):
    from contador.adapters.redis.api import SharedWakeups

    with (
        open_services(office.db, create=True) as services,
        closing(SharedWakeups(services.redis)) as wakeups,
    ):
        wait_until(lambda: services.redis.client.pubsub_channels(f"{services.redis.prefix}*"))

        async def woken():
            waiting = asyncio.ensure_future(wakeups.wait(0, 600))
            assert not (await asyncio.wait([waiting], timeout=0.3))[0]
            await asyncio.to_thread(office.supply, "A", HOME)
            await asyncio.wait_for(waiting, 10)

        asyncio.run(woken())


def test_a_worker_that_is_told_to_stop_ends_the_piece_in_hand(
    redis, postgres, town, processes, tmp_path
):
    Office(tmp_path, postgres).json("restore", town)
    [worker] = processes.workers(postgres, 1)
    waiting = "SELECT 1 FROM pg_locks WHERE objid = 'stored_events'::regclass AND NOT granted"
    with open_services(postgres) as services:
        prepare(services, command_meta("clerk"), None)
        with services.log.recorder.tail():
            run = processes.start(postgres, "bill", *OCTOBER)
            wait_until(lambda: on_server(postgres, waiting))
            worker.terminate()
    assert (worker.wait(30), pieces(worker)) == (0, 1)
    assert run.result()["totals"] == {"COP": str(OCTOBER_TOTAL)}
