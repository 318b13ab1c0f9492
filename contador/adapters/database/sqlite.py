"""The database as one SQLite file. It has one lock, which all writers share."""

import socket
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast

import sqlalchemy as sa

from contador.adapters.database.base import Database, NoDatabase, storage_failures
from contador.adapters.log.recorder import LOCK_SECONDS
from contador.adapters.log.sqlite import SqliteRecorder
from contador.domain.core.errors import Invalid, StorageFailure


class SqliteDatabase(Database):
    recorder: SqliteRecorder

    def __init__(self, path: Path, *, create: bool) -> None:
        self.path, self.name = path, str(path)
        self._check_file(create=create)
        self.engine = sa.create_engine(
            sa.URL.create("sqlite", database=str(path.resolve())),
            connect_args={"timeout": LOCK_SECONDS, "isolation_level": None},
            max_overflow=-1,
            hide_parameters=True,
        )
        self.recorder = SqliteRecorder(path)
        try:
            with storage_failures(self.name):
                self._prepare()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        super().close()
        self.recorder.datastore.close()

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self.engine.connect() as connection:
            # Straight to the driver, since a request begins many. Closing rolls it back.
            cast(sqlite3.Connection, connection.connection.driver_connection).execute("BEGIN")
            yield connection

    def frozen(self, tables: Sequence[sa.Table]) -> AbstractContextManager[sa.Connection]:
        return self.reading()

    @contextmanager
    def writing(self, lock: str = "kept", *, wait: bool = True) -> Iterator[sa.Connection]:
        with self.engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def draft(self) -> Iterator["SqliteDatabase"]:
        with (
            TemporaryDirectory(prefix="contador-") as folder,
            closing(SqliteDatabase(Path(folder) / "draft.db", create=True)) as draft,
        ):
            try:
                yield draft
            finally:
                self.engine.dispose()  # One of its connections has the draft attached.

    def adopt(
        self, connection: sa.Connection, draft: "SqliteDatabase", tables: Sequence[sa.Table]
    ) -> None:
        for table in tables:
            table.drop(connection, checkfirst=True)
            table.create(connection)
        connection.exec_driver_sql("ATTACH ? AS draft", (draft.name,))
        for table in tables:
            name = f'"{table.name}"'
            connection.exec_driver_sql(f"INSERT INTO main.{name} SELECT * FROM draft.{name}")

    def shred(self, table: sa.Table, doomed: sa.ColumnElement[bool]) -> bool:
        with self.writing() as connection:
            connection.exec_driver_sql("PRAGMA secure_delete = ON")
            # A page that was split may keep stale copies of its rows, so every page is replaced.
            rows = [row._asdict() for row in connection.execute(table.select().where(~doomed))]
            connection.execute(table.delete())
            if rows:
                connection.execute(table.insert(), rows)
        with self.engine.connect() as connection:
            return not connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar()

    def settle(self) -> None:
        """Bring everything into the one file. Closing would too, but hides a full disk."""
        with self.engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")

    def identity(self) -> str:
        return f"{socket.gethostname()} {self.path.resolve()} {self.path.stat().st_ino}"

    def companion(self, suffix: str) -> Path:
        return self.path.with_suffix(suffix)

    def _check_file(self, *, create: bool) -> None:
        try:
            if self.path.is_dir():
                raise Invalid("storage.is_folder", path=self.path)
            if self.path.exists():
                return
            if not create:
                raise NoDatabase(self.name)
            self.path.touch(mode=0o600)  # It holds the customers' keys.
        except OSError as error:
            raise StorageFailure("storage.cannot_open", path=self.path, cause=error) from None

    def _create(self) -> None:
        # Two processes that switch at once do not wait for each other; one of them is enough.
        for attempts_left in reversed(range(100)):
            try:
                with closing(sqlite3.connect(self.path.resolve(), LOCK_SECONDS)) as connection:
                    connection.execute("PRAGMA journal_mode = WAL")
                break
            except sqlite3.OperationalError:
                if not attempts_left:
                    raise
        self._create_tables(self.recorder.create_table_statements)
