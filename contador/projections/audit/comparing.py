"""Compares every projection with one built afresh from the log. It changes nothing stored."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from contador.adapters.database.base import Database
from contador.adapters.database.scratch import scratch_database
from contador.adapters.log.store import PAGE, Log, LogView
from contador.domain.audit.findings import Problem
from contador.domain.core.messages import message
from contador.projections.audit.resuming import resumed
from contador.projections.core.base import Projection
from contador.projections.core.runner import Projector, progress


def check_projections(
    database: Database, log: Log, projections: Sequence[Projection], after: int = 0
) -> Iterator[Problem]:
    """Check each projection up to the position that it has reached, unless it is not built yet.

    The rows up to the position `after` are taken as they are.
    """
    tables = [progress, *(table for projection in projections for table in projection.tables)]
    with database.frozen(tables) as stored, scratch_database() as scratch:
        if not sa.inspect(stored).has_table(progress.name):
            return
        reached = {(row.name, row.shape): row.position for row in stored.execute(progress.select())}
        end = log.position
        furthest = max((seen for seen in reached.values() if isinstance(seen, int)), default=0)
        if furthest > end:
            fault = message("audit.event_removed", position=end + 1, end=end, seen=furthest)
            yield Problem("projections", end + 1, fault)
            return
        for projection in projections:
            position = reached.get((projection.name, projection.shape))
            if isinstance(position, int):
                try:
                    _rebuild(scratch, LogView(log, position), projection, after, stored)
                except SQLAlchemyError:
                    if not after:
                        raise
                    fault = message("audit.table_unreadable", table=projection.name)
                    yield Problem("projections", None, fault)
                    continue
                with scratch.reading() as rebuilt:
                    for table in projection.tables:
                        yield from _first_difference(table, stored, rebuilt, after)
            elif position is not None:
                fault = message("audit.position_lost", projection=projection.name)
                yield Problem("projections", None, fault)


def _rebuild(
    scratch: Database, view: LogView, projection: Projection, after: int, stored: sa.Connection
) -> None:
    projector = Projector(
        scratch, view.log, [resumed(projection, stored, after) if after else projection]
    )
    if after:
        projector.catch_up(LogView(view.log, 0))
        with scratch.writing() as connection:
            own = progress.c.name == projection.name
            connection.execute(progress.update().where(own).values(position=after))
    projector.catch_up(view)


def _first_difference(
    table: sa.Table, stored: sa.Connection, rebuilt: sa.Connection, after: int
) -> Iterator[Problem]:
    try:
        pairs = zip_longest(_rows(table, stored, after), _rows(table, rebuilt, after))
        held, due = next(((row, other) for row, other in pairs if row != other), (None, None))
    except (SQLAlchemyError, ArithmeticError, TypeError, ValueError):
        yield Problem("projections", None, message("audit.table_unreadable", table=table.name))
        return
    if held is None and due is None:
        return
    positions = [row.get("position") for row in (held, due) if row]
    position = min((at for at in positions if isinstance(at, int)), default=None)
    if held and due and len(set(positions)) == 1:
        name = next(name for name in due if held[name] != due[name])
        how = message(
            "audit.row_differs", column=name, stored=f"{held[name]!s:.80}", due=f"{due[name]!s:.80}"
        )
    elif due and due.get("position") == position:
        how = message("audit.row_missing")
    else:
        how = message("audit.row_extra")
    code = "audit.table_differs" if position is None else "audit.table_differs_at"
    yield Problem(
        "projections", position, message(code, table=table.name, position=position, how=how)
    )


def _rows(table: sa.Table, connection: sa.Connection, after: int) -> Iterator[dict[str, Any]]:
    keys = [*table.primary_key] or [*table.columns]
    by_position = [table.c.position] if "position" in table.c else []
    # Two databases may sort text differently, but not bytes.
    bytewise = "BINARY" if connection.dialect.name == "sqlite" else "C"
    order = [key.collate(bytewise) if isinstance(key.type, sa.String) else key for key in keys]
    query = table.select().order_by(*by_position, *order).execution_options(yield_per=PAGE)
    if after:
        query = query.where(table.c.position > after if by_position else sa.false())
    with connection.execute(query) as rows:
        yield from (row._asdict() for row in rows)
