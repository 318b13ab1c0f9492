import gc
import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import pytest
from argon2 import PasswordHasher, profiles
from hypothesis import HealthCheck, settings

from contador.adapters.database.sqlite import SqliteDatabase
from contador.application.access import users
from contador.ops.tuning import tune
from contador.ops.wiring import open_services
from tests.support import prebuilt, stores
from tests.support.api import Api
from tests.support.office import Office
from tests.support.processes import Processes
from tests.support.town import build_town

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--store", choices=["sqlite", "postgres"], default="sqlite")
    parser.addoption("--seeds", type=int, default=1, help="How many times to run each fault.")


def pytest_configure(config):
    stores.chosen = config.getoption("--store")
    if stores.chosen == "postgres" and not stores.POSTGRES:
        raise pytest.UsageError("Name a server with CONTADOR_TEST_POSTGRES.")


def pytest_collection_finish():
    tune()
    gc.freeze()


def pytest_sessionfinish():
    stores.drop_database()


@pytest.fixture(scope="session", autouse=True)
def _quick_setup(tmp_path_factory):
    """An office's database starts as a copy of an empty one, and passwords are cheap to hash.

    This process does not wait for the disk, which only a power cut could tell.
    """
    empty = prebuilt.built_once(tmp_path_factory, "empty.db", prebuilt.build_empty)
    create, connect = SqliteDatabase._create, sqlite3.connect

    def connect_without_syncing(*arguments, **options):
        connection = connect(*arguments, **options)
        with suppress(sqlite3.DatabaseError):  # Some tests open a file that is no database.
            connection.execute("PRAGMA synchronous = OFF")
        return connection

    def copy_or_create(database):
        if database.path.name == stores.OFFICE_FILE:
            prebuilt.copy(empty, database.path)
        else:
            create(database)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SqliteDatabase, "_create", copy_or_create)
        for module in (sqlite3, sqlite3.dbapi2):
            patch.setattr(module, "connect", connect_without_syncing)
        patch.setattr(users, "_hasher", PasswordHasher.from_parameters(profiles.CHEAPEST))
        yield


@pytest.fixture(scope="session")
def demo_in(tmp_path_factory):
    """Gives the command line on a copy of the demo, in a folder."""
    demo = prebuilt.built_once(tmp_path_factory, "demo.db", prebuilt.build_demo)

    def office_in(folder):
        prebuilt.copy(demo, folder / "demo.db")
        return Office(folder, str(folder / "demo.db"))

    return office_in


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path):
    for name in ("CONTADOR_DB", "CONTADOR_REDIS", "CONTADOR_SIGNING_KEY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setenv("CONTADOR_ACTOR", "clerk")
    monkeypatch.setenv("CONTADOR_DEBUG", "1")


@pytest.fixture
def office(tmp_path):
    """The command line, on a database of its own."""
    return Office(tmp_path)


@pytest.fixture
def postgres():
    """The URL of an empty place on the tests' PostgreSQL server."""
    if not stores.POSTGRES:
        pytest.skip("CONTADOR_TEST_POSTGRES does not name a server")
    return stores.new_schema()


@pytest.fixture
def sqlite_only(office):
    stores.file_of(office)


@pytest.fixture(params=["sqlite", "postgres"])
def either(request, tmp_path):
    """The command line, on each kind of database in turn."""
    if request.param == "sqlite":
        return Office(tmp_path, str(tmp_path / "either.db"))
    return Office(tmp_path, request.getfixturevalue("postgres"))


@pytest.fixture
def redis(monkeypatch):
    """Commands use the tests' Redis server. Each database has keys of its own there."""
    if not stores.REDIS:
        pytest.skip("CONTADOR_TEST_REDIS does not name a server")
    from contador.adapters.redis.connection import RedisConnection

    links, connect = [], RedisConnection.__init__
    monkeypatch.setattr(
        RedisConnection, "__init__", lambda *given: links.append(given[0]) or connect(*given)
    )
    monkeypatch.setenv("CONTADOR_REDIS", stores.REDIS)
    yield stores.REDIS
    for link in {each.prefix: each for each in links if each.url == stores.REDIS}.values():
        stores.drop_keys(link)
        link.close()


@pytest.fixture
def processes(tmp_path):
    """Starts commands as processes, none of which outlives the test."""
    with closing(Processes(tmp_path)) as started:
        yield started


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """A backup of enough accounts to make a bill run of several pieces."""
    return build_town(tmp_path_factory.mktemp("town"))


@pytest.fixture
def services(office):
    """The same database, open."""
    with open_services(office.db, create=True) as opened:
        yield opened


@pytest.fixture
def api(office, services):
    """The same database, through GraphQL."""
    with Api(services) as client:
        yield client


@pytest.fixture
def samples():
    """Other people's meter files, which are not part of the project."""
    if not os.environ.get("CONTADOR_SAMPLES"):
        pytest.skip("CONTADOR_SAMPLES does not name the folder of public samples")
    return Path(os.environ["CONTADOR_SAMPLES"])
