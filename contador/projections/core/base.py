"""What a projection is, and the column types that keep its values exact."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, lru_cache
from hashlib import sha256
from typing import Any, NamedTuple, TypeVar

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite

from contador.adapters.log.store import LogView
from contador.domain.core.events import Event, Recorded

T = TypeVar("T")
metadata = sa.MetaData()
_MOST_PARAMETERS = 500
_SQLITE = sqlite.dialect(dbapi=sqlite3)


class ExactDecimal(sa.TypeDecorator[Decimal]):
    """A decimal kept as text, because SQLite would turn a number into a float."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: Decimal | None, dialect: sa.Dialect) -> str | None:
        return None if value is None else format(value, "f")

    def process_result_value(self, value: Any, dialect: sa.Dialect) -> Decimal | None:
        return None if value is None else Decimal(value)


@dataclass(frozen=True, slots=True, kw_only=True)
class Projection:
    """Tables made from the log. A row has its event's position, so any past can be queried.

    `apply` takes a page of events, and the log up to the last of them. Raise `version` when it
    would now write other rows for the same events: the projection is then rebuilt on first use.
    """

    name: str
    version: int
    tables: Sequence[sa.Table]
    events: Sequence[type[Event]]
    apply: Callable[[sa.Connection, Sequence[Recorded[Any]], LogView], None]

    @property
    def shape(self) -> str:
        columns = [
            f"{table.name}.{column.name}" for table in self.tables for column in table.columns
        ]
        return sha256(" ".join([str(self.version), *columns]).encode()).hexdigest()[:16]


class Window(NamedTuple):
    """Up to `limit` rows between two keys: the first of them or, if `backward`, the last."""

    limit: int
    after: Any = None
    before: Any = None
    backward: bool = False

    def rows(
        self, connection: sa.Connection, query: sa.Select[Any], key: sa.Column[Any]
    ) -> list[Any]:
        """In ascending order of the key, whichever end they were taken from."""
        if self.after is not None:
            query = query.where(key > self.after)
        if self.before is not None:
            query = query.where(key < self.before)
        query = query.order_by(key.desc() if self.backward else key).limit(self.limit)
        rows = list(connection.execute(query))
        return rows[::-1] if self.backward else rows

    def of(self, keys: Sequence[T]) -> list[T]:
        """The same, of keys that are in memory and in ascending order."""
        inside = [
            key
            for key in keys
            if (self.after is None or key > self.after)
            and (self.before is None or key < self.before)
        ]
        return inside[-self.limit :] if self.backward else inside[: self.limit]


def position_column(*, primary_key: bool = False) -> sa.Column[int]:
    kind = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    return sa.Column("position", kind, nullable=False, primary_key=primary_key, autoincrement=False)


def insert(connection: sa.Connection, table: sa.Table, rows: list[dict[str, Any]]) -> None:
    """Rows that all have the same keys."""
    if not rows:
        return
    plain = _plain_insert(table, tuple(rows[0]), connection.dialect.name)
    if plain is None:
        connection.execute(table.insert(), rows)
        return
    statement, converters = plain
    columns = (
        map(convert, values) if convert else values
        for name, convert in converters.items()
        for values in [[row[name] for row in rows]]
    )
    connection.exec_driver_sql(statement, list(zip(*columns, strict=True)))


@cache
def _plain_insert(
    table: sa.Table, names: tuple[str, ...], dialect: str
) -> tuple[str, dict[str, Callable[[Any], Any] | None]] | None:
    """SQLite's statement, and what converts each of its values. None if the table has defaults.

    SQLAlchemy takes longer to prepare a row than SQLite does to store it.
    """
    if dialect != _SQLITE.name or any(column.default for column in table.columns):
        return None
    compiled = table.insert().compile(dialect=_SQLITE, column_keys=list(names))
    types = {name: table.c[name].type.dialect_impl(_SQLITE) for name in compiled.positiontup or ()}
    converters: dict[str, Any] = {
        name: kind.bind_processor(_SQLITE) for name, kind in types.items()
    }
    for name, kind in types.items():
        if isinstance(kind, sa.Date):
            converters[name] = lru_cache(maxsize=1024)(converters[name])
    return str(compiled), converters


def in_pages(keys: Sequence[T]) -> Iterator[Sequence[T]]:
    """Keys in groups small enough for one IN clause."""
    for first in range(0, len(keys), _MOST_PARAMETERS):
        yield keys[first : first + _MOST_PARAMETERS]
