"""The one database that holds the log, the projections, the keys and the tokens."""

import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from eventsourcing.persistence import PersistenceError
from sqlalchemy.exc import DBAPIError

from contador.adapters.log.recorder import Recorder
from contador.domain.core.errors import Invalid, NotFound, StorageFailure
from contador.domain.core.messages import Text

FORMAT_VERSION = 1

# The tables that cannot be rebuilt from the log. Opening a database adds those that it lacks.
kept = sa.MetaData()
format_table = sa.Table("contador_format", kept, sa.Column("version", sa.Integer, nullable=False))
customer_keys = sa.Table(
    "customer_keys",
    kept,
    sa.Column("customer", sa.Text, primary_key=True),
    sa.Column("key", sa.LargeBinary, nullable=False),
)
api_tokens = sa.Table(
    "api_tokens",
    kept,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("hash", sa.LargeBinary, nullable=False, unique=True),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("label", sa.Text),
    sa.Column("accounts", sa.JSON, nullable=False),
    sa.Column("meters", sa.JSON, nullable=False),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("expires_at", sa.BigInteger, nullable=False),
    sa.Column("revoked_at", sa.BigInteger),
)
work_photos = sa.Table(
    "work_photos",
    kept,
    sa.Column("sha256", sa.Text, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# Picks some rows, given a query for all those of a table and the table's key.
Rows = Callable[[sa.Connection, sa.Select[Any], sa.Column[Any]], Sequence[Any]]


def every_row(connection: sa.Connection, query: sa.Select[Any], key: sa.Column[Any]) -> list[Any]:
    return list(connection.execute(query.order_by(key)))


class LockBusy(Exception):
    """Another writer has the lock, and this one chose not to wait."""


class Database(ABC):
    """An open database, of either kind. `name` is for messages, and holds no password."""

    name: str
    engine: sa.Engine
    recorder: Recorder

    @abstractmethod
    def reading(self) -> AbstractContextManager[sa.Connection]:
        """A query may see rows that the one before it did not. Their positions tell them apart."""

    @abstractmethod
    def frozen(self, tables: Sequence[sa.Table]) -> AbstractContextManager[sa.Connection]:
        """For reading some tables as they all were at one moment."""

    @abstractmethod
    def writing(
        self, lock: str = "kept", *, wait: bool = True
    ) -> AbstractContextManager[sa.Connection]:
        """A transaction that holds a lock from its start, so what it reads stays true."""

    @abstractmethod
    def draft(self) -> AbstractContextManager["Database"]:
        """An empty place to build tables in, while those that they will replace are in use."""

    @abstractmethod
    def adopt(self, connection: sa.Connection, draft: Any, tables: Sequence[sa.Table]) -> None:
        """Put a draft's tables in the place of these."""

    @abstractmethod
    def shred(self, table: sa.Table, doomed: sa.ColumnElement[bool]) -> bool:
        """Delete rows, and leave no copy in the table's files. False if a long read keeps one."""

    @abstractmethod
    def identity(self) -> str:
        """The same for all who have this database open, and another for any copy of it."""

    @abstractmethod
    def companion(self, suffix: str) -> Path:
        """Where a file that belongs with the database is kept, unless a setting says otherwise."""

    @abstractmethod
    def _create(self) -> None: ...

    def close(self) -> None:
        self.engine.dispose()

    def select(self, table: sa.Table, rows: Rows, *where: sa.ColumnElement[bool]) -> Sequence[Any]:
        [key] = table.primary_key
        with self.reading() as connection:
            return rows(connection, sa.select(table).where(*where), key)

    def check(self) -> None:
        """Raise an error unless it answers, and a newer version has not taken it over."""
        with self.reading() as connection:
            self._tables(connection)

    def _prepare(self) -> None:
        with self.reading() as connection:
            tables = self._tables(connection)
        if not tables:
            self._create()
        elif kept.tables.keys() - tables:
            with self.writing() as connection:
                kept.create_all(connection)

    def _create_tables(self, log_statements: Sequence[str]) -> None:
        with self.writing() as connection:
            if not self._tables(connection):
                kept.create_all(connection)
                for statement in log_statements:
                    connection.exec_driver_sql(statement)
                connection.execute(format_table.insert().values(version=FORMAT_VERSION))

    def _tables(self, connection: sa.Connection) -> list[str]:
        tables = sa.inspect(connection).get_table_names()
        if tables and format_table.name not in tables:
            raise Invalid("storage.foreign_database", database=self.name)
        version = connection.scalar(sa.select(format_table.c.version)) if tables else None
        if version and version > FORMAT_VERSION:
            raise StorageFailure(
                "storage.newer_format", database=self.name, format=version, newest=FORMAT_VERSION
            )
        return tables


class NoDatabase(NotFound):
    def __init__(self, name: str) -> None:
        super().__init__("storage.no_database", database=name)


@contextmanager
def storage_failures(name: Text) -> Iterator[None]:
    """Report the database's own failures, such as a full disk, without their internals."""
    try:
        yield
    except (PersistenceError, DBAPIError, sqlite3.Error) as error:
        raise StorageFailure("storage.unusable", database=name, cause=cause_of(error)) from error


def cause_of(error: BaseException) -> str:
    """Without the query, or the lines of detail in which PostgreSQL quotes a row."""
    return str(error.orig if isinstance(error, DBAPIError) else error).partition("\n")[0]
