"""How far a recurring check of the log has come. Losing a bookmark only costs time."""

from typing import NamedTuple

import sqlalchemy as sa

from contador import __version__
from contador.adapters.database.base import Database
from contador.adapters.log.chains import log_hash_at
from contador.adapters.log.store import LogView

_table = sa.Table(
    "bookmarks",
    sa.MetaData(),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("release", sa.Text, nullable=False),
    sa.Column("position", sa.BigInteger, nullable=False),
    sa.Column("unsettled", sa.JSON, nullable=False),
    sa.Column("log_end", sa.BigInteger, nullable=False),
    sa.Column("log_hash", sa.LargeBinary, nullable=False),
)


class Bookmark(NamedTuple):
    """All was in order at a position, but for the `unsettled` contracts or meters."""

    position: int = 0
    unsettled: frozenset[str] = frozenset()


class Bookmarks:
    def __init__(self, database: Database) -> None:
        self._database = database

    def read(self, name: str, log: LogView) -> Bookmark:
        """It counts only for this release, and for a log that holds all that the check wrote."""
        with self._database.reading() as connection:
            if not sa.inspect(connection).has_table(_table.name):
                return Bookmark()
            row = connection.execute(_table.select().where(_table.c.name == name)).first()
        if row is None or row.release != __version__ or row.log_end > log.position:
            return Bookmark()
        if log_hash_at(log.log, row.log_end) != row.log_hash:
            return Bookmark()
        return Bookmark(row.position, frozenset(row.unsettled))

    def write(self, name: str, bookmark: Bookmark, log: LogView) -> None:
        """`log` is the view after the check."""
        if (digest := log_hash_at(log.log, log.position)) is None:
            return
        with self._database.writing() as connection:
            _table.create(connection, checkfirst=True)
            connection.execute(_table.delete().where(_table.c.name == name))
            connection.execute(
                _table.insert().values(
                    name=name,
                    release=__version__,
                    position=bookmark.position,
                    unsettled=sorted(bookmark.unsettled),
                    log_end=log.position,
                    log_hash=digest,
                )
            )

    def forget_all(self) -> None:
        with self._database.writing() as connection:
            if sa.inspect(connection).has_table(_table.name):
                connection.execute(_table.delete())
