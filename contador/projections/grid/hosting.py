"""An index of hosting studies. A study is read from its event, which never changes."""

from collections.abc import Sequence

import sqlalchemy as sa

from contador.adapters.log.store import LogView
from contador.domain.core.events import Recorded
from contador.domain.grid.hosting.events import HostingStudied
from contador.projections.core.base import (
    Projection,
    Window,
    in_pages,
    insert,
    metadata,
    position_column,
)

studies = sa.Table(
    "hosting_studies",
    metadata,
    position_column(primary_key=True),
    sa.Column("id", sa.Text, nullable=False, index=True),
    sa.Column("feeder", sa.Text, nullable=False),
)


def _apply(
    connection: sa.Connection, page: Sequence[Recorded[HostingStudied]], log: LogView
) -> None:
    rows = [
        {"position": recorded.position, "id": recorded.event.study, "feeder": recorded.event.feeder}
        for recorded in page
    ]
    insert(connection, studies, rows)


PROJECTION = Projection(
    name="hosting", version=1, tables=(studies,), events=(HostingStudied,), apply=_apply
)


def list_studies(
    connection: sa.Connection, position: int, window: Window, feeder: str | None = None
) -> list[int]:
    """The studies' positions in the log, oldest first."""
    query = sa.select(studies.c.position).where(studies.c.position <= position)
    if feeder is not None:
        query = query.where(studies.c.feeder == feeder)
    return [row.position for row in window.rows(connection, query, studies.c.position)]


def study_positions(connection: sa.Connection, position: int, ids: Sequence[str]) -> list[int]:
    known = sa.select(studies.c.position).where(studies.c.position <= position)
    return [
        at
        for page in in_pages(ids)
        for at in connection.scalars(known.where(studies.c.id.in_(page)))
    ]
