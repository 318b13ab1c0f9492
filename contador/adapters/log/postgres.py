"""The log on the library's PostgreSQL recorder."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

import psycopg
import sqlalchemy as sa
from eventsourcing.persistence import IntegrityError
from eventsourcing.postgres import PostgresApplicationRecorder, PostgresDatastore
from psycopg.rows import dict_row, tuple_row

from contador.adapters.log.recorder import Recorder

Cursor = psycopg.Cursor[Any]


class _Datastore(PostgresDatastore):
    """It borrows the engine's connections, so that a process has one pool and one URL."""

    def __init__(self, engine: sa.Engine, schema: str) -> None:
        super().__init__("", "", "", "", "", schema=schema, originator_id_type="text")
        self._engine = engine

    def register_type_adapters(self) -> None:
        """Rows are copied in, so the library's composite type is not needed."""

    @contextmanager
    def get_connection(self) -> Iterator[psycopg.Connection[Any]]:
        with self._engine.connect() as borrowed:
            connection = cast(psycopg.Connection[Any], borrowed.connection.driver_connection)
            connection.row_factory = dict_row
            try:
                yield connection
            except psycopg.IntegrityError as error:
                raise IntegrityError(str(error)) from error
            except psycopg.Error as error:
                if connection.closed:
                    borrowed.invalidate()
                # Not as the library's error, which verification takes for a damaged row.
                raise sa.exc.OperationalError(None, None, error) from error
            finally:
                connection.row_factory = tuple_row


class PostgresRecorder(Recorder):
    position_column, placeholder = "notification_id", "%s"

    def __init__(self, engine: sa.Engine, schema: str) -> None:
        super().__init__()
        self.datastore = _Datastore(engine, schema)

    @property
    def create_table_statements(self) -> list[str]:
        statements = PostgresApplicationRecorder(self.datastore).sql_create_statements
        made = [statement.as_string() for statement in statements]
        return [
            *(
                statement
                for statement in made
                if statement.startswith(("CREATE TABLE", "CREATE UNIQUE INDEX"))
            ),
            # Streams are found by ranges of names, which must sort as bytes do.
            'ALTER TABLE stored_events ALTER originator_id TYPE text COLLATE "C"',
            # Readings are packed already, and compressing them again would hold the lock.
            "ALTER TABLE stored_events ALTER state SET STORAGE EXTERNAL",
        ]

    @contextmanager
    def locked(self) -> Iterator[Cursor]:
        with self.unlocked() as cursor, cursor.connection.transaction():
            # The library's lock on the table would also cancel every autovacuum of it.
            cursor.execute("SELECT pg_advisory_xact_lock('stored_events'::regclass::oid::bigint)")
            yield cursor

    @contextmanager
    def unlocked(self) -> Iterator[Cursor]:
        with self.datastore.get_connection() as connection:
            yield connection.cursor(binary=True, row_factory=tuple_row)

    def insert(self, cursor: Cursor, rows: Sequence[tuple[Any, ...]]) -> None:
        with cursor.copy(
            "COPY stored_events (notification_id, originator_id, originator_version, topic, state) "
            "FROM STDIN (FORMAT BINARY)"
        ) as copy:
            copy.set_types(["int8", "text", "int8", "text", "bytea"])
            for row in rows:
                copy.write_row(row)

    def _among(self, keys: Sequence[object]) -> tuple[str, Sequence[object]]:
        return "= ANY(?)", [list(keys)]

    def _listed(self, names: Sequence[str]) -> tuple[str, Sequence[object]]:
        return "SELECT unnest(?::text[])", [list(names)]
