"""Indexes of routes, assignments and results. What each one says is read from its stream."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import sqlalchemy as sa

from contador.adapters.log.store import LogView
from contador.domain.core.events import Recorded
from contador.domain.fieldwork.events import (
    OrderAssigned,
    OrderCancelled,
    OrderCompleted,
    ResultDecided,
    ResultReceived,
    ResultState,
)
from contador.projections.core.base import Projection, Window, insert, metadata, position_column

assignments = sa.Table(
    "work_assignments",
    metadata,
    position_column(primary_key=True),
    sa.Column("work_order", sa.Text, nullable=False, index=True),
    sa.Column("route", sa.Text, nullable=False, index=True),
    sa.Column("crew", sa.Text, nullable=False),
    sa.Column("day", sa.Date, nullable=False, index=True),
    # When the order was completed, cancelled or assigned again.
    sa.Column("ended_position", sa.BigInteger),
    sa.Index("work_assignments_by_crew", "crew", "ended_position"),
)
results = sa.Table(
    "work_results",
    metadata,
    position_column(primary_key=True),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("work_order", sa.Text, nullable=False, index=True),
    sa.Column("crew", sa.Text, nullable=False),
    sa.Column("decided_position", sa.BigInteger, index=True),
    sa.Index("work_results_by_crew", "crew", "decided_position"),
)


def _apply(connection: sa.Connection, page: Sequence[Recorded[Any]], log: LogView) -> None:
    for recorded in page:
        fact, position = recorded.event, recorded.position
        if isinstance(fact, ResultReceived):
            decided = position if fact.state is ResultState.ACCEPTED else None
            row: dict[str, Any] = {"position": position, "crew": fact.crew}
            row |= {"id": fact.result, "work_order": fact.report.order, "decided_position": decided}
            insert(connection, results, [row])
        elif isinstance(fact, ResultDecided):
            waiting = results.update().where(results.c.id == fact.result)
            connection.execute(waiting.values(decided_position=position))
        else:
            held = assignments.c.work_order == fact.order, assignments.c.ended_position.is_(None)
            connection.execute(assignments.update().where(*held).values(ended_position=position))
            if isinstance(fact, OrderAssigned):
                row = {"position": position, "crew": fact.crew, "day": fact.day}
                row |= {"work_order": fact.order, "route": f"{fact.day}/{fact.crew}"}
                insert(connection, assignments, [row])


PROJECTION = Projection(
    name="crews",
    version=1,
    tables=(assignments, results),
    events=(OrderAssigned, OrderCompleted, OrderCancelled, ResultReceived, ResultDecided),
    apply=_apply,
)


def _later(column: sa.Column[int], position: int) -> sa.ColumnElement[bool]:
    return column.is_(None) | (column > position)


def list_routes(
    connection: sa.Connection,
    position: int,
    window: Window,
    *,
    crew: str | None = None,
    day: date | None = None,
) -> list[Any]:
    """Rows of `route`, `crew` and `day`, by day and then by crew."""
    column = assignments.c
    query = (
        sa.select(column.route, column.crew, column.day)
        .distinct()
        .where(column.position <= position)
    )
    if crew is not None:
        query = query.where(column.crew == crew)
    if day is not None:
        query = query.where(column.day == day)
    return window.rows(connection, query, column.route)


def orders_held(
    connection: sa.Connection, position: int, crew: str, since: int
) -> dict[str, int | None]:
    """Those that a crew has had open at some time after `since`, each with when that ended."""
    column = assignments.c
    query = sa.select(column.work_order, column.ended_position).order_by(column.position)
    query = query.where(
        column.crew == crew, column.position <= position, _later(column.ended_position, since)
    )
    return {
        order: ended if ended is not None and ended <= position else None
        for order, ended in connection.execute(query)
    }


def results_pending(connection: sa.Connection, position: int, crew: str, since: int) -> list[str]:
    """A crew's results that had not been decided by `since`."""
    column = results.c
    mine = column.crew == crew, column.position <= position, _later(column.decided_position, since)
    return list(connection.scalars(sa.select(column.id).where(*mine)))


def list_results(
    connection: sa.Connection,
    position: int,
    window: Window,
    *,
    crew: str | None = None,
    order: str | None = None,
    waiting: bool | None = None,
) -> list[Any]:
    """Rows of `position` and `id`, in the order in which they arrived."""
    column = results.c
    query = sa.select(column.position, column.id).where(column.position <= position)
    if crew is not None:
        query = query.where(column.crew == crew)
    if order is not None:
        query = query.where(column.work_order == order)
    if waiting is not None:
        decided = column.decided_position
        query = query.where(_later(decided, position) if waiting else decided <= position)
    return window.rows(connection, query, column.position)
