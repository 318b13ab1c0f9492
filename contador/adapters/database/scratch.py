"""Databases that last as long as one check, whatever the real one is kept in."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from contador.adapters.database.base import Database
from contador.adapters.database.sqlite import SqliteDatabase
from contador.adapters.log.envelope import EventRow


@contextmanager
def scratch_database(events: Iterable[EventRow] = ()) -> Iterator[Database]:
    """Its log holds the events given, each at its own position, with gaps between them."""
    with (
        TemporaryDirectory(prefix="contador-") as folder,
        closing(SqliteDatabase(Path(folder) / "scratch.db", create=True)) as database,
    ):
        with database.recorder.tail() as tail:
            tail.extend(list(events))
        yield database
