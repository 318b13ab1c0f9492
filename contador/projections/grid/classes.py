"""Each transformer's monthly use and classes, as they stood at a position of its own.

No write touches these rows. Whoever reads a transformer's classes brings its row up to date, by
the changes that the network's projection has noted since.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.exc import OperationalError

from contador import __version__
from contador.adapters.database.base import Database, LockBusy
from contador.projections.core.base import position_column

# Rows that another release worked out are passed over. Raise the number when they would change.
_SHAPE = f"{__version__}/1"
_LOCK = "classes"

customer_classes = sa.Table(
    "customer_classes",
    sa.MetaData(),  # Apart from the tables that are always there.
    sa.Column("transformer", sa.Text, primary_key=True),
    sa.Column("shape", sa.Text, nullable=False),
    position_column(),
    sa.Column("tolerance", sa.Text, nullable=False),
    sa.Column("classes", sa.LargeBinary, nullable=False),
    sa.Column("months", sa.LargeBinary, nullable=False),
)


class ClassesRow(NamedTuple):
    """`tolerance` is how far a curve was allowed to differ from its registers."""

    transformer: str
    position: int
    tolerance: str
    classes: bytes
    months: bytes


_ROWS = sa.select(*(customer_classes.c[name] for name in ClassesRow._fields)).where(
    customer_classes.c.shape == _SHAPE
)
_NAMED = customer_classes.c.transformer.in_(sa.bindparam("names"))


def stored_classes(database: Database, transformers: Sequence[str]) -> dict[str, ClassesRow]:
    with database.reading() as connection:
        if not sa.inspect(connection).has_table(customer_classes.name):
            return {}
        rows = connection.execute(_ROWS.where(_NAMED), {"names": list(transformers)})
        return {row.transformer: ClassesRow(*row) for row in rows}


def store_classes(database: Database, rows: Sequence[ClassesRow]) -> None:
    """A reader has its answer even if it cannot keep it, as on a full disk."""
    with suppress(LockBusy, OperationalError), database.writing(_LOCK, wait=False) as connection:
        customer_classes.create(connection, checkfirst=True)
        names = [row.transformer for row in rows]
        connection.execute(customer_classes.delete().where(_NAMED), {"names": names})
        connection.execute(
            customer_classes.insert(), [row._asdict() | {"shape": _SHAPE} for row in rows]
        )


def forget_classes(database: Database) -> None:
    with database.writing(_LOCK) as connection:
        customer_classes.drop(connection, checkfirst=True)
        customer_classes.create(connection)
