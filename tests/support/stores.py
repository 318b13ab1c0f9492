"""Where the tests' databases are: files, or with `--store postgres`, schemas on a server."""

import os
import secrets
from functools import cache
from urllib.parse import urlsplit

import pytest

POSTGRES, REDIS = (os.environ.get(f"CONTADOR_TEST_{name}") for name in ("POSTGRES", "REDIS"))
OFFICE_FILE = "contador.db"
chosen = "sqlite"


@cache
def database_for(folder):
    return str(folder / OFFICE_FILE) if chosen == "sqlite" else new_schema()


def file_of(office):
    """For a test that opens the SQLite file itself."""
    if "://" in office.db:
        pytest.skip("It is about the SQLite file")
    return office.db


def on_server(url, statement):
    import psycopg

    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def url_of(database):
    return urlsplit(POSTGRES)._replace(path=f"/{database}").geturl()


def new_schema():
    url, name = url_of(_database()), f"s{secrets.token_hex(6)}"
    on_server(url, f"CREATE SCHEMA {name}")
    return f"{url}{'&' if '?' in url else '?'}options=-csearch_path%3D{name}"


def drop_database():
    if _database.cache_info().currsize:
        on_server(POSTGRES, f"DROP DATABASE {_database()} WITH (FORCE)")


def drop_keys(link):
    for key in link.client.scan_iter(f"{link.prefix}*"):
        link.client.delete(key)


@cache
def _database():
    """It sorts text as people do, so that a query that needs bytes' order must say so."""
    name = f"contador_test_{secrets.token_hex(6)}"
    locale = "TEMPLATE template0 ENCODING UTF8 LOCALE_PROVIDER icu ICU_LOCALE 'es'"
    on_server(POSTGRES, f"CREATE DATABASE {name} {locale}")
    return name


if __name__ == "__main__":  # So that a run which is meant for the servers cannot skip them.
    from redis import Redis

    if not (POSTGRES and REDIS):
        raise SystemExit("Name the servers with CONTADOR_TEST_POSTGRES and CONTADOR_TEST_REDIS.")
    on_server(POSTGRES, "SELECT 1")
    Redis.from_url(REDIS).ping()
