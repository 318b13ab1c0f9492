import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import httpx2 as httpx

from contador.domain.ledger.entries import EntryPosted
from contador.ops.wiring import open_services
from tests.support.office import OCTOBER, Office
from tests.support.processes import wait_until
from tests.support.town import ACCOUNTS, DUE, assert_sound, readings

RUN = 'mutation { startBillRun(input: {from: "2025-10-01", until: "2025-11-01"}) { position } }'
PAY = """mutation($key: String!) { postEntry(input: {
  kind: PAYMENT, account: "A0", amount: "1", reference: $key, idempotencyKey: $key
}) { position errors { message } } }"""


def references(office):
    with open_services(office.db) as services:
        pages = services.log.view().pages(EntryPosted)
        return sorted(each.event.reference for page in pages for each in page)


def is_writing(services):
    """Whether another process holds a lock for writing."""
    with services.database.engine.connect() as connection:
        if connection.dialect.name == "postgresql":
            return connection.exec_driver_sql(
                "SELECT count(*) FROM pg_locks WHERE objid = 'stored_events'::regclass"
            ).scalar()
    return Path(f"{services.database.name}-wal").stat().st_size > 0


def test_an_import_that_is_killed_leaves_all_of_it_or_none(either, processes, random):
    either.json("token", "create", "--role", "auditor")
    file = either.file(readings(24))
    whole = ACCOUNTS * 4  # A meter, and a block for each month of UTC that its days touch.
    with open_services(either.db) as services:
        importer = processes.start(either.db, "import", "readings", file)
        wait_until(lambda: is_writing(services) or importer.poll() is not None)
        time.sleep(random.uniform(0, 0.03) * random.randrange(3))
        importer.kill()
        assert services.log.position in ((whole,) if importer.wait() == 0 else (0, whole))
    assert either.json("import", "readings", file)["position"] == whole
    assert either.json("usage", f"M{random.randrange(ACCOUNTS)}")["kwh"] == str(24 * 61)
    assert either.json("audit", "verify")["ok"]


def test_a_server_that_is_killed_keeps_each_write_that_it_acknowledged_once(
    either, town, processes, random, mid_run
):
    either.json("restore", town)
    token = either.json("token", "create", "--role", "operator")["token"]
    server = processes.start(either.db, "serve", "--port", 0)
    url, sent, acknowledged = server.ready()["url"], [], {}

    def ask(query, **variables):
        body, headers = (
            {"query": query, "variables": variables},
            {"Authorization": f"Bearer {token}"},
        )
        return client.post(url, json=body, headers=headers).json()["data"].popitem()[1]

    def pay(writer):
        for n in count():
            sent.append(key := f"{writer}-{n}")
            try:
                answer = ask(PAY, key=key)
            except httpx.TransportError:
                return
            assert answer["errors"] == []
            acknowledged[key] = answer["position"]

    with httpx.Client(timeout=60, trust_env=False) as client, ThreadPoolExecutor(3) as pool:
        writers = pool.map(pay, "abc")
        try:
            wait_until(lambda: len(acknowledged) > 5, 30)
            ask(RUN)
            mid_run(either.db, server, most=ACCOUNTS)
        finally:
            server.kill()
        list(writers)
        assert set(acknowledged) <= set(references(either)) <= set(sent)
        url = processes.start(either.db, "serve", "--port", 0).ready()["url"]
        for key in set(sent).difference(random.sample(list(acknowledged), len(acknowledged) - 3)):
            assert ask(PAY, key=key)["errors"] == []
    assert references(either) == sorted(sent)
    either.json("bill", *OCTOBER)
    assert_sound(either, months=1)


def test_a_full_disk_stops_a_command_with_its_cause_and_damages_nothing(
    tmp_path, town, processes, random
):
    office = Office(tmp_path, str(tmp_path / "full.db"))
    office.json("restore", town)
    more = office.file(readings(1, prefix="N"))
    for command, room in (
        (("import", "readings", more), random.randrange(50_000, 300_000)),
        (("bill", *OCTOBER), random.randrange(400_000, 900_000)),
        (("backup", tmp_path / "half.backup"), random.randrange(100_000, 500_000)),
    ):
        cramped = processes.start(office.db, *command, largest_file=room)
        assert cramped.wait(120) == 1
        assert "cannot be used: disk I/O error" in cramped.err
    assert "no meter" in office.refused("usage", "N0")
    assert not list(tmp_path.glob("*.backup")) + list(tmp_path.glob(".contador-*"))
    office.json("bill", *OCTOBER)
    assert_sound(office, months=1)


def test_writers_and_two_bill_runs_race_for_the_same_contracts(either, town, processes, random):
    either.json("restore", town)
    payments = [
        {
            "account": f"A{random.randrange(ACCOUNTS)}",
            "date": "2025-11-05",
            "amount": 1,
            "reference": n,
        }
        for n in range(90)
    ]
    files = [either.file(payments[n : n + 60], f"{n}.csv") for n in (0, 30)]
    commands = [("bill", *DUE), ("bill", *OCTOBER), *(("import", "payments", f) for f in files)]
    random.shuffle(commands)
    racers = [processes.start(either.db, *each) for each in commands]
    assert sum(each.result().get("issued", 0) for each in racers) == 2 * ACCOUNTS
    assert references(either) == sorted(map(str, range(90)))
    assert_sound(either, months=2)
