"""Databases that last as long as one check, whatever the real one is kept in."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from eventsourcing.persistence import Notification

from contador.adapters.database.base import Database
from contador.adapters.database.sqlite import SqliteDatabase


@contextmanager
def scratch_database(events: Iterable[Notification] = ()) -> Iterator[Database]:
    """Its log holds the events given, each at its own position, with gaps between them."""
    with (
        TemporaryDirectory(prefix="contador-") as folder,
        closing(SqliteDatabase(Path(folder) / "scratch.db", create=True)) as database,
    ):
        with database.recorder.tail() as tail:
            tail.extend(list(events))
        yield database
