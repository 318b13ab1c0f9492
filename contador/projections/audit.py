"""Compares every projection with one built afresh from the log. It writes nothing to the books."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from contador.adapters.database.base import Database
from contador.adapters.database.scratch import scratch_database
from contador.adapters.log.store import PAGE, Log, LogView
from contador.domain.audit.findings import Problem
from contador.projections.core.base import Projection
from contador.projections.core.runner import Projector, progress

_REMEDY = "If the log is sound, mend it with: contador rebuild"


def check_projections(
    database: Database, log: Log, projections: Sequence[Projection]
) -> Iterator[Problem]:
    """Each up to the position that it has reached. One not built yet has nothing to compare."""
    tables = [progress, *(table for each in projections for table in each.tables)]
    with database.frozen(tables) as stored, scratch_database() as scratch:
        if not sa.inspect(stored).has_table(progress.name):
            return
        reached = {(row.name, row.shape): row.position for row in stored.execute(progress.select())}
        end = log.position
        furthest = max((each for each in reached.values() if isinstance(each, int)), default=0)
        if furthest > end:
            yield Problem(
                "projections",
                end + 1,
                f"The event at position {end + 1} was removed: the log ends at {end}, but the "
                f"projections have seen it reach {furthest}.",
            )
            return
        for each in projections:
            position = reached.get((each.name, each.shape))
            if isinstance(position, int):
                Projector(scratch, log, [each]).catch_up(LogView(log, position))
                with scratch.reading() as rebuilt:
                    for table in each.tables:
                        yield from _first_difference(table, stored, rebuilt)
            elif position is not None:
                message = f"The projection {each.name} has lost its position. {_REMEDY}"
                yield Problem("projections", None, message)


def _first_difference(
    table: sa.Table, stored: sa.Connection, rebuilt: sa.Connection
) -> Iterator[Problem]:
    try:
        pairs = zip_longest(_rows(table, stored), _rows(table, rebuilt))
        found, due = next((pair for pair in pairs if pair[0] != pair[1]), (None, None))
    except (SQLAlchemyError, ArithmeticError, TypeError, ValueError):
        yield Problem("projections", None, f"The table {table.name} cannot be read. {_REMEDY}")
        return
    if found is None and due is None:
        return
    positions = [row.get("position") for row in (found, due) if row]
    position = min((each for each in positions if isinstance(each, int)), default=None)
    if found and due and len(set(positions)) == 1:
        name = next(name for name in due if found[name] != due[name])
        how = f"its {name} is {found[name]!s:.80}, where the log gives {due[name]!s:.80}"
    elif due and due.get("position") == position:
        how = "a row is missing"
    else:
        how = "it has a row that no event made"
    where = "" if position is None else f" at position {position}"
    message = f"The table {table.name} differs from the log{where}: {how}. {_REMEDY}"
    yield Problem("projections", position, message)


def _rows(table: sa.Table, connection: sa.Connection) -> Iterator[dict[str, Any]]:
    keys = [*table.primary_key] or [*table.columns]
    by_position = [table.c.position] if "position" in table.c else []
    # Two databases may sort text differently, but not bytes.
    bytewise = "BINARY" if connection.dialect.name == "sqlite" else "C"
    order = [key.collate(bytewise) if isinstance(key.type, sa.String) else key for key in keys]
    query = table.select().order_by(*by_position, *order).execution_options(yield_per=PAGE)
    with connection.execute(query) as rows:
        yield from (row._asdict() for row in rows)
