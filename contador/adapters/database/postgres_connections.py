"""Connections to PostgreSQL, set up so that a query gives the answer that it gives on SQLite."""

from decimal import Decimal
from typing import Any

import psycopg
import sqlalchemy as sa
from psycopg.abc import Buffer
from psycopg.adapt import Loader
from psycopg.conninfo import conninfo_to_dict
from psycopg.sql import SQL, Identifier
from psycopg.types import string
from sqlalchemy.ext.compiler import compiles

from contador.adapters.log.recorder import LOCK_SECONDS
from contador.domain.core.errors import Invalid

_DEFAULTS = {"connect_timeout": 10, "application_name": "contador", "tcp_user_timeout": 60_000}
# After an import its statistics are stale, and the planner would scan the log for every page.
_SESSION = f"""
    SET lock_timeout = '{LOCK_SECONDS}s';
    SET default_transaction_isolation = 'read committed';
    SET jit = off;
    SET enable_seqscan = off; SET enable_bitmapscan = off;
    SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4
"""


@compiles(sa.Text, "postgresql")
def _bytewise(kind: sa.Text, compiler: Any, **options: Any) -> str:
    return 'TEXT COLLATE "C"'


class _SumLoader(Loader):
    """PostgreSQL makes a decimal of a sum of integers."""

    def load(self, data: Buffer) -> int | Decimal:
        text = str(data, "ascii")
        return int(text) if text.lstrip("-").isdigit() else Decimal(text)


class _TextDumper(string.StrDumperUnknown):
    """Text cannot hold NUL, and no id has one or the mark that stands for it, so it finds none."""

    def dump(self, obj: str) -> Buffer | None:
        return super().dump(obj.replace("\0", "\uffff"))


def engine_for(url: str, name: str) -> sa.Engine:
    try:
        given = conninfo_to_dict(url)
        # libpq ends a password at its first @, and would print the rest as the host's name.
        sound = not any("@" in str(given.get(part, "")) for part in ("host", "port", "dbname"))
    except (psycopg.Error, UnicodeError):
        sound = False
    if not sound:
        raise Invalid("storage.bad_postgres_url", database=name)

    def connect() -> psycopg.Connection[Any]:
        # Transactions are begun by name, as on SQLite. The keepalives free a dead machine's locks.
        connection = _connect(url, client_encoding="UTF8")
        connection.adapters.register_loader("numeric", _SumLoader)
        connection.adapters.register_dumper(str, _TextDumper)
        connection.execute(_SESSION)
        return connection

    # No limit, because a thread that holds one connection may need a second. Threads are limited.
    return sa.create_engine(
        "postgresql+psycopg://",
        creator=connect,
        pool_size=10,
        max_overflow=-1,
        pool_pre_ping=True,
        hide_parameters=True,
        use_native_hstore=False,
    )


def is_absent(url: str, error: Exception) -> bool:
    """Whether a refusal was for want of the database. It has no code, and may be translated."""
    name = conninfo_to_dict(url).get("dbname")
    if not name or str(name) not in str(error):
        return False
    try:
        with _connect(url, dbname="postgres") as server:
            query = "SELECT 1 FROM pg_database WHERE datname = %s"
            # Someone else may have just made it, which creating it again will find out.
            return not server.execute(query, [name]).fetchone() or "not exist" in str(error)
    except psycopg.Error:
        return False


def create_database(url: str) -> None:
    name = Identifier(str(conninfo_to_dict(url)["dbname"]))
    with _connect(url, dbname="postgres") as server:
        server.execute(SQL("CREATE DATABASE {} TEMPLATE template0 ENCODING UTF8").format(name))


def _connect(url: str, **overrides: str) -> psycopg.Connection[Any]:
    options: dict[str, Any] = _DEFAULTS | conninfo_to_dict(url) | overrides
    return psycopg.connect(autocommit=True, prepare_threshold=None, **options)
