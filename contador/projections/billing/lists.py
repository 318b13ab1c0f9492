"""Bills, filtered and sorted. It has no rows of its own."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from contador.projections.billing.bills import bills
from contador.projections.core.base import Window
from contador.projections.core.sorting import SortOrder, equal_to, ordered

_BILL_SORTS: dict[str, sa.ColumnElement[Any]] = {
    "position": bills.c.position,
    "issued": bills.c.issued,
    "start": bills.c.start,
    "total": sa.cast(bills.c.total, sa.Numeric(asdecimal=False)),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class BillFilter:
    account: str | None = None
    contract: str | None = None
    tariff: str | None = None
    currency: str | None = None
    credit_note: bool | None = None
    start: date | None = None
    until: date | None = None
    issued_from: date | None = None
    issued_until: date | None = None
    least_total: Decimal | None = None
    greatest_total: Decimal | None = None


def sorted_bills(
    connection: sa.Connection,
    position: int,
    window: Window,
    order: SortOrder,
    wanted: BillFilter,
    among: Collection[str] | None,
) -> list[int]:
    """The positions of bills, in the order asked for."""
    total = _BILL_SORTS["total"]
    tests = [bills.c.position <= position]
    tests += equal_to(bills, wanted, "account", "contract", "tariff", "currency")
    bounds: list[tuple[Any, Any]] = [
        (among, bills.c.account.in_),
        (wanted.credit_note, lambda yes: bills.c.cancels.is_not(None) == yes),
        (wanted.start, lambda day: bills.c.until > day),
        (wanted.until, lambda day: bills.c.start < day),
        (wanted.issued_from, lambda day: bills.c.issued >= day),
        (wanted.issued_until, lambda day: bills.c.issued < day),
        (wanted.least_total, lambda amount: total >= amount),
        (wanted.greatest_total, lambda amount: total <= amount),
    ]
    tests += [test(value) for value, test in bounds if value is not None]
    query = sa.select(bills.c.position).where(*tests)
    query = ordered(query, window, _BILL_SORTS[order.by], bills.c.position, order)
    positions = list(connection.scalars(query.limit(window.limit)))
    return positions[::-1] if window.backward else positions
