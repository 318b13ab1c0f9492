"""Keeps projections up with the log. Rows and position commit together; no event is skipped."""

from collections.abc import Sequence
from contextlib import suppress

import sqlalchemy as sa
from eventsourcing.persistence import PersistenceError
from sqlalchemy.exc import DBAPIError, OperationalError

from contador.adapters.database.base import Database, LockBusy
from contador.adapters.log.store import Log, LogView
from contador.domain.core.errors import Conflict
from contador.projections.core.base import Projection, metadata, position_column

# Pages to a transaction: enough to spread its cost, and few enough to let other writers in.
_PAGES = 20
_LOCK = "projections"

progress = sa.Table(
    "projection_positions",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("shape", sa.Text, nullable=False),
    position_column(),
)
_PROGRESS = sa.select(progress)


class Projector:
    def __init__(self, database: Database, log: Log, projections: Sequence[Projection]) -> None:
        self._database, self._log, self.projections = database, log, projections
        self._shapes = {projection.name: projection.shape for projection in projections}

    def catch_up(self, view: LogView, *, wait: bool = True) -> None:
        """Bring every projection at least as far as a view of the log."""
        reached = self.positions()
        while any(reached.get(name, -1) < view.position for name in self._shapes):
            with self._database.writing(_LOCK, wait=wait) as connection:
                reached = self._advance(connection, view)

    def follow(self, view: LogView) -> None:
        """After a write. Readers catch up for themselves, so a writer need not wait its turn.

        Nor is a write that has committed reported as failed because the disk is now full.
        """
        with suppress(LockBusy, OperationalError, PersistenceError):
            self.catch_up(view, wait=False)

    def rebuild(self, *, force: bool = False) -> int:
        """Apart from the tables in use, which serve until the new ones take their place."""
        seen = max(self.positions().values(), default=0)
        if seen > (end := self._log.position) and not force:
            raise Conflict("storage.log_behind_projections", end=end, seen=seen)
        with self._database.draft() as draft:
            drafter = Projector(draft, self._log, self.projections)
            for _ in range(2):  # The second round takes in what was written during the first.
                drafter.catch_up(self._log.view())
            with self._database.writing(_LOCK) as connection:
                drafter.catch_up(view := self._log.view())
                tables = [table for projection in self.projections for table in projection.tables]
                self._database.adopt(connection, draft, [progress, *tables])
        return view.position

    def positions(self) -> dict[str, int]:
        # Every read asks, and looking for the table first would take longer than reading it.
        with suppress(DBAPIError), self._database.reading() as connection:
            return self._stored_positions(connection)
        with self._database.reading() as connection:
            return self._positions(connection)

    def _positions(self, connection: sa.Connection) -> dict[str, int]:
        """How far each projection has come, leaving out those built by another version."""
        if not sa.inspect(connection).has_table(progress.name):
            return {}
        return self._stored_positions(connection)

    def _stored_positions(self, connection: sa.Connection) -> dict[str, int]:
        rows = connection.execute(_PROGRESS).all()
        return {name: position for name, shape, position in rows if self._shapes.get(name) == shape}

    def _advance(self, connection: sa.Connection, view: LogView) -> dict[str, int]:
        """Move those that are furthest behind, together, so that each page is decoded once."""
        reached = self._positions(connection)
        for projection in self.projections:
            if projection.name not in reached:
                reached[projection.name] = self._reset(connection, projection)
        start = min(reached.values())
        if start >= view.position:
            return reached
        behind = [
            projection for projection in self.projections if reached[projection.name] == start
        ]
        end = min([view.position, *(ahead for ahead in reached.values() if ahead > start)])
        kinds = {kind for projection in behind for kind in projection.events}
        for count, page in enumerate(LogView(self._log, end).pages(*kinds, after=start), 1):
            for projection in behind:
                wanted = tuple(projection.events)
                if own := [recorded for recorded in page if isinstance(recorded.event, wanted)]:
                    projection.apply(connection, own, LogView(self._log, own[-1].position))
            if count == _PAGES:
                end = page[-1].position
                break
        names = [projection.name for projection in behind]
        connection.execute(progress.update().where(progress.c.name.in_(names)).values(position=end))
        return reached | dict.fromkeys(names, end)

    def _reset(self, connection: sa.Connection, projection: Projection) -> int:
        metadata.drop_all(connection, projection.tables)
        metadata.create_all(connection, [progress, *projection.tables])
        connection.execute(progress.delete().where(progress.c.name == projection.name))
        connection.execute(
            progress.insert().values(name=projection.name, shape=projection.shape, position=0)
        )
        return 0
