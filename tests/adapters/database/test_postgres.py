import secrets
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from contador.adapters.database.locations import shown
from contador.domain.core.errors import Conflict
from contador.domain.core.events import CommandMeta
from contador.domain.metering.meters import MeterRegistered
from contador.ops.wiring import open_services
from contador.projections.contracts.accounts import find_accounts
from tests.support import stores
from tests.support.api import Api, nodes
from tests.support.messages import refusing
from tests.support.office import HOME, Office
from tests.support.processes import ROOT, free_port


def register(services, *meters):
    change = services.log.begin(CommandMeta(actor="test"))
    change.add(*(MeterRegistered(meter=each) for each in meters))
    return change.commit()


def test_the_first_command_that_writes_creates_the_database(postgres, tmp_path):
    name = f"contador_test_{secrets.token_hex(6)}"
    office = Office(tmp_path, stores.url_of(name))
    try:
        assert "There is no database" in office.refused("bills")
        office.supply("A", HOME, kwh="1")
        assert office.json("usage", "M-A")["kwh"] == "745"
    finally:
        stores.on_server(stores.POSTGRES, f"DROP DATABASE IF EXISTS {name}")


def test_a_database_from_a_newer_version_is_refused_and_its_server_is_not_ready(either):
    with open_services(either.db, create=True) as services, Api(services) as api:
        assert api.get("/ready").status_code == 200
        with services.database.writing() as connection:
            connection.exec_driver_sql("UPDATE contador_format SET version = 99")
        assert (api.get("/ready").status_code, api.get("/health").status_code) == (503, 200)
    assert "from a newer version" in either.refused("bills")


def test_another_programs_database_is_left_alone(postgres, tmp_path):
    stores.on_server(postgres, "CREATE TABLE theirs (id int)")
    assert "some other program" in Office(tmp_path, postgres).refused("demo")


def test_an_append_that_fails_leaves_no_gap(either):
    with open_services(either.db, create=True) as services:
        register(services, "A")
        with refusing(Conflict, "Another writer"):
            register(services, "B", "A")
        assert register(services, "C") == 2


def test_names_sort_as_bytes_and_nul_finds_nothing(either):
    names = ["B", "Z-2", "Z1", "a", "Ñ", "ñu"]
    either.load("contracts", [{"account": n, "meter": n, **HOME} for n in reversed(names)])
    with open_services(either.db) as services, Api(services) as api:
        assert list(services.log.view().keys("account/", page=4)) == [names[:4], names[4:]]
        listed = api.data("{ accounts { edges { node { id } } } }")["accounts"]
        assert [each["id"] for each in nodes(listed)] == names
        assert services.as_of().ask(find_accounts, ["a\0"]) == {}
        assert services.log.view().stream("account/a\0") == []


def test_a_writer_does_not_wait_for_anothers_projections(postgres, tmp_path):
    office = Office(tmp_path, postgres)
    office.supply("A", HOME)
    with open_services(postgres) as services, ThreadPoolExecutor() as pool:
        with services.database.writing("projections"):
            pool.submit(office.supply, "B", HOME, kwh="1").result(30)
        assert office.json("usage", "M-B")["kwh"] == "745"


def test_a_change_that_takes_a_series_is_not_overtaken_on_it(either):
    with open_services(either.db, create=True) as services:
        with closing(services.log.begin(CommandMeta(actor="slow"))) as change:
            register(services, "A")
            assert change.take("meter/A").position == 1
            change.add(MeterRegistered(meter="A"))
            assert change.commit() == 2
        assert services.log.view().last("meter/A").stream_version == 2


def test_an_erased_key_is_gone_from_its_table_and_the_others_stay(postgres, tmp_path):
    office = Office(tmp_path, postgres)
    for name in "AB":
        office.supply(name, HOME, name=f"Generated {name}")
    file = "SELECT pg_relation_filenode('customer_keys')"
    before = stores.on_server(postgres, file)
    assert office.json("erase", "A", "--reason", "Asked")["erased"]
    assert stores.on_server(postgres, "SELECT customer FROM customer_keys") == [("B",)]
    assert stores.on_server(postgres, file) != before
    assert office.json("audit", "verify")["ok"]


def test_an_event_altered_on_the_server_is_found(postgres, tmp_path):
    office = Office(tmp_path, postgres)
    office.supply("A", HOME)
    flipped = "set_byte(state, 80, get_byte(state, 80) # 1)"
    stores.on_server(
        postgres, f"UPDATE stored_events SET state = {flipped} WHERE notification_id = 2"
    )
    assert "position 2" in office.refused("audit", "verify")


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://clerk:hush@127.0.0.1:{}/books",
        "postgresql://127.0.0.1:{}/books?password=hush",
        "postgresql://clerk:un@hush@127.0.0.1:{}/books",
        "postgresql://clerk:hush%zz@127.0.0.1:{}/books",
        "mysql://clerk:hush@127.0.0.1:{}/books",
    ],
)
def test_no_error_shows_the_password(tmp_path, form):
    message = Office(tmp_path, form.format(free_port())).refused("bills")
    assert "/books" in message
    assert "hush" not in message


def test_a_password_is_hidden_whatever_signs_it_holds():
    assert shown("redis://:a/b@c@host:1/0") == "redis://:***@host:1/0"
    assert shown("postgresql://clerk@host:5432/books") == "postgresql://clerk@host:5432/books"


def test_without_the_extra_a_command_says_how_to_install_it():
    script = (
        "import sys; sys.modules['psycopg'] = None; from contador.ops.cli import main; "
        "main(['bills', '--db', 'postgresql://127.0.0.1/books'])"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert 'pip install ".[server]"' in ran.stderr
