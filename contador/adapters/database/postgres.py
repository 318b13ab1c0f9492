"""The database as a schema on a PostgreSQL server. The log and the projections lock apart."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from pathlib import Path
from time import monotonic, sleep
from urllib.parse import quote
from zlib import crc32

import psycopg
import sqlalchemy as sa
from psycopg import errors
from sqlalchemy.exc import OperationalError

from contador.adapters.database.base import Database, LockBusy, NoDatabase, storage_failures
from contador.adapters.database.postgres_connections import create_database, engine_for, is_absent
from contador.adapters.log.postgres import PostgresRecorder
from contador.adapters.log.recorder import LOCK_SECONDS
from contador.domain.core.errors import Conflict, Invalid


class PostgresDatabase(Database):
    recorder: PostgresRecorder

    def __init__(self, url: str, *, name: str, create: bool) -> None:
        self.name, self.engine, self._may_create = name, engine_for(url, name), create
        self._is_draft = False
        try:
            with storage_failures(name):
                self._locate(url)
                self.recorder = PostgresRecorder(self.engine, self._schema)
                self._prepare()
        except BaseException:
            self.close()
            raise

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self.engine.begin() as connection:
            path = f"; SET LOCAL search_path = {self._schema}" if self._is_draft else ""
            connection.exec_driver_sql(f"BEGIN{path}")
            yield connection

    @contextmanager
    def frozen(self, tables: Sequence[sa.Table]) -> Iterator[sa.Connection]:
        with self.engine.begin() as connection:
            present = sa.inspect(connection).get_table_names()
            connection.exec_driver_sql("BEGIN ISOLATION LEVEL REPEATABLE READ")
            # Before the snapshot is taken, to which a table replaced later would look empty.
            if names := [f'"{table.name}"' for table in tables if table.name in present]:
                connection.exec_driver_sql(f"LOCK {', '.join(names)} IN ACCESS SHARE MODE")
            yield connection

    @contextmanager
    def writing(self, lock: str = "kept", *, wait: bool = True) -> Iterator[sa.Connection]:
        with self.reading() as connection:
            if wait:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(*self._key(lock))))
            elif not connection.scalar(
                sa.select(sa.func.pg_try_advisory_xact_lock(*self._key(lock)))
            ):
                raise LockBusy
            yield connection

    @contextmanager
    def draft(self) -> Iterator["PostgresDatabase"]:
        draft = copy(self)
        draft._schema, draft._is_draft = f"contador_draft_{self._schema_id}", True
        drop = f"DROP SCHEMA IF EXISTS {draft._schema} CASCADE"
        with self.engine.connect() as connection:
            connection.detach()  # So it is closed, which frees the lock whatever happens.
            if not connection.scalar(sa.select(sa.func.pg_try_advisory_lock(*self._key("draft")))):
                raise Conflict("storage.already_rebuilding")
            connection.exec_driver_sql(f"{drop}; CREATE SCHEMA {draft._schema}")
            try:
                yield draft
            finally:
                connection.exec_driver_sql(drop)

    def adopt(
        self, connection: sa.Connection, draft: "PostgresDatabase", tables: Sequence[sa.Table]
    ) -> None:
        quoted = connection.dialect.identifier_preparer.quote
        names, here = [quoted(table.name) for table in tables], quoted(self._schema)
        moves = [f"ALTER TABLE {draft._schema}.{name} SET SCHEMA {here}" for name in names]
        connection.exec_driver_sql("; ".join(f"ANALYZE {draft._schema}.{name}" for name in names))
        # Readers queue behind a wait for their tables, so it gives way to them and tries again.
        connection.exec_driver_sql("SET LOCAL lock_timeout = '100ms'")
        deadline = monotonic() + LOCK_SECONDS
        while True:
            try:
                with connection.begin_nested():
                    connection.exec_driver_sql(f"DROP TABLE IF EXISTS {', '.join(names)}")
                    connection.exec_driver_sql("; ".join(moves))
                return
            except OperationalError as error:
                if not isinstance(error.orig, errors.LockNotAvailable) or monotonic() > deadline:
                    raise
            sleep(0.2)

    def shred(self, table: sa.Table, doomed: sa.ColumnElement[bool]) -> bool:
        with self.writing() as connection:
            connection.exec_driver_sql(f"LOCK {table.name}")
            connection.execute(table.delete().where(doomed))
            # Vacuum keeps a deleted row for as long as any older transaction runs. This does not.
            connection.exec_driver_sql(
                f"CREATE TEMP TABLE spared ON COMMIT DROP AS TABLE {table.name}; "
                f"TRUNCATE {table.name}; INSERT INTO {table.name} TABLE spared"
            )
        return True

    def identity(self) -> str:
        with self.reading() as connection:
            cluster = connection.scalar(
                sa.text("SELECT system_identifier FROM pg_control_system()")
            )
            log = connection.scalar(sa.text("SELECT 'stored_events'::regclass::oid"))
        return f"{cluster} {self._database} {log}"

    def companion(self, suffix: str) -> Path:
        home = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
        return Path(home, "contador", quote(f"{self._database}.{self._schema}{suffix}", safe=""))

    def _key(self, lock: str) -> list[sa.ColumnElement[int]]:
        """An advisory lock is known by two numbers, throughout the database."""
        return [sa.literal(crc32(part.encode()) >> 1) for part in (self._schema, lock)]

    def _locate(self, url: str) -> None:
        try:
            self.engine.connect().close()
        except OperationalError as error:
            if not is_absent(url, error):
                raise
            if not self._may_create:
                raise NoDatabase(self.name) from None
            try:
                with suppress(errors.DuplicateDatabase, errors.UniqueViolation):
                    create_database(url)
            except psycopg.Error as refusal:
                raise OperationalError(None, None, refusal) from None
        with self.engine.connect() as connection:
            row = connection.exec_driver_sql(
                "SELECT current_database(), nspname, oid, current_setting('server_encoding') "
                "FROM pg_namespace WHERE nspname = current_schema()"
            ).first()
        if row is None:
            raise Invalid("storage.no_schema", database=self.name)
        self._database, self._schema, self._schema_id, encoding = row
        if encoding != "UTF8":
            raise Invalid("storage.not_utf8", database=self.name, encoding=encoding)

    def _create(self) -> None:
        if not self._may_create:
            raise NoDatabase(self.name)
        self._create_tables(self.recorder.create_table_statements)
