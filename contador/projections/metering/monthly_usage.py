"""Meters' totals for each month, from the table of `usage`. It has no rows of its own."""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from contador.domain.metering.readings import SPANNING
from contador.projections.core.base import in_pages
from contador.projections.metering.usage import usage


class MonthTotals(NamedTuple):
    """Energies are in millionths. All the month's intervals lie between `start` and `end`."""

    start: int
    end: int
    intervals: int
    kwh: int | None
    kvarh: int | None
    export_kwh: int | None


_MONTHS = (
    sa.select(*(usage.c[name] for name in ("meter", "month", "position", *MonthTotals._fields)))
    .where(usage.c.meter.in_(sa.bindparam("ids")))
    .order_by(usage.c.meter, usage.c.month)
)


def settled_months(
    connection: sa.Connection, position: int, ids: Sequence[str]
) -> dict[str, list[MonthTotals]]:
    """Each meter's months in order, up to the first that has changed since the position.

    A meter has none if an interval crosses a month's end, as its months' totals then mingle.
    """
    months: dict[str, list[MonthTotals]] = {meter: [] for meter in ids}
    changed = set()
    for some in in_pages(ids):
        for meter, month, last, *totals in connection.execute(_MONTHS, {"ids": some}).all():
            if month == SPANNING:
                months[meter].clear()
            if month == SPANNING or last > position:
                changed.add(meter)
            if meter not in changed and (own := MonthTotals(*totals)).start is not None:
                months[meter].append(own)
    return months
