"""What filtered and sorted lists share: tests of equality, and paging in any order."""

from typing import Any, NamedTuple

import sqlalchemy as sa

from contador.projections.core.base import Window


class SortOrder(NamedTuple):
    by: str
    descending: bool = False


def equal_to(table: sa.Table, wanted: object, *names: str) -> list[sa.ColumnElement[bool]]:
    """A test of each named column against the filter's attribute, unless that is None."""
    given = {name: getattr(wanted, name) for name in names}
    return [table.c[name] == value for name, value in given.items() if value is not None]


def ordered(
    query: sa.Select[*tuple[Any, ...]],
    window: Window,
    sort: sa.ColumnElement[Any],
    key: sa.ColumnElement[Any],
    order: SortOrder,
) -> sa.Select[*tuple[Any, ...]]:
    """The rows between the window's cursors, starting from the end that the window takes.

    A cursor is a row's key. Rows never change, so its rank in any order can be looked up.
    """
    for cursor, later in ((window.after, True), (window.before, False)):
        if cursor is None:
            continue
        rank, bound = key, cursor
        if sort is not key:
            # Under the query's own tests, so that a cursor tells nothing of a row that is hidden.
            value = query.with_only_columns(sort).where(key == cursor).correlate(None)
            rank, bound = sa.tuple_(sort, key), sa.tuple_(value.scalar_subquery(), cursor)
        query = query.where(rank > bound if later != order.descending else rank < bound)
    columns = [key] if sort is key else [sort, key]
    reverse = order.descending != window.backward
    return query.order_by(*(column.desc() if reverse else column for column in columns))
