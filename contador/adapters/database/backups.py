"""Copies what cannot be rebuilt, from one database into an empty one of either kind."""

from pathlib import Path
from typing import Any

import sqlalchemy as sa

from contador.adapters.database.base import Database, format_table, kept
from contador.adapters.files.signing import key_file_of, place_key
from contador.adapters.log.recorder import row_of
from contador.adapters.log.store import PAGE
from contador.domain.core.errors import Conflict, StorageFailure

_ROWS = 100  # Few, since a row may be a photo.

# Only a backup has it. A database in use keeps that key in a file of its own.
_signing_key = sa.Table("backup_signing_key", sa.MetaData(), sa.Column("pem", sa.LargeBinary))


def back_up(source: Database, target: Database) -> tuple[int, bool]:
    """The position copied, and whether there was a signing key."""
    position, pem = _copy(source, target), _key_of(source)
    if pem:
        with target.writing() as connection:
            _signing_key.create(connection)
            connection.execute(_signing_key.insert().values(pem=pem))
    return position, bool(pem)


def restore(source: Database, target: Database) -> tuple[int, Path | None]:
    """The position copied, and where the signing key is, if there was one."""
    with target.reading() as connection:
        _check_empty(target, connection)
    pem, path = _key_of(source), key_file_of(target)
    if pem:
        place_key(path, pem)
        if _read(path) != pem:
            raise Conflict("storage.other_signing_key", path=path)
    return _copy(source, target), path if pem else None


def _copy(source: Database, target: Database) -> int:
    """In one transaction, as the source stood at one moment. It may be in use meanwhile."""
    with target.writing() as writer:
        _check_empty(target, writer)
        with source.frozen(_tables()) as reader:
            position = _events(source).c[source.recorder.position_column]
            end: int = reader.scalar(sa.select(sa.func.max(position))) or 0
            for table in _tables():
                stored = reader.execute(table.select().execution_options(yield_per=_ROWS))
                for rows in stored.partitions():
                    writer.execute(table.insert(), [row._asdict() for row in rows])
        events, start = _events(target), 1
        while page := source.recorder.select_notifications(start, PAGE, end):
            values = [dict(zip(events.c.keys(), row_of(event), strict=True)) for event in page]
            writer.execute(events.insert(), values)
            start = page[-1].id + 1
    return end


def _check_empty(database: Database, connection: sa.Connection) -> None:
    for table in (_events(database), *_tables()):
        if connection.execute(table.select().limit(1)).first():
            raise Conflict("storage.not_empty", database=database.name)


def _tables() -> list[sa.Table]:
    return [table for table in kept.sorted_tables if table is not format_table]


def _events(database: Database) -> sa.TableClause:
    names = database.recorder.position_column, "originator_id", "originator_version"
    columns: list[sa.ColumnClause[Any]] = [sa.column(name) for name in (*names, "topic", "state")]
    return sa.table("stored_events", *columns)


def _key_of(database: Database) -> bytes | None:
    with database.reading() as connection:
        if sa.inspect(connection).has_table(_signing_key.name):
            pem: bytes | None = connection.scalar(_signing_key.select())
            return pem
    return _read(key_file_of(database)) or _read(database.companion(".signing.pem"))


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise StorageFailure("storage.signing_key_unreadable", path=path, cause=error) from None
