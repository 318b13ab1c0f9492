"""Accounts and bills, filtered and sorted. It has no rows of its own."""

from collections.abc import Collection, Generator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import sqlalchemy as sa

from contador.projections.billing.bills import bills
from contador.projections.contracts.accounts import AccountRow, accounts, contracts
from contador.projections.core.base import Window

_BILL_SORTS: dict[str, sa.ColumnElement[Any]] = {
    "position": bills.c.position,
    "issued": bills.c.issued,
    "start": bills.c.start,
    "total": sa.cast(bills.c.total, sa.Numeric(asdecimal=False)),
}


class SortOrder(NamedTuple):
    by: str
    descending: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class AccountFilter:
    customer: str | None = None
    currency: str | None = None
    meter: str | None = None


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


def walk_accounts(
    connection: sa.Connection,
    position: int,
    window: Window,
    order: SortOrder,
    wanted: AccountFilter,
    among: Collection[str] | None,
    text: str,
) -> Generator[tuple[AccountRow, bool]]:
    """From the window's near end on, each with whether an id or a meter's id holds `text`."""
    query = sa.select(accounts, _numbered(position, text) if text else sa.true())
    query = query.where(
        accounts.c.position <= position, *_equal(accounts, wanted, "customer", "currency")
    )
    if among is not None:
        query = query.where(accounts.c.id.in_(among))
    if wanted.meter is not None:
        query = query.where(_has_meter(position, contracts.c.meter == wanted.meter))
    query = _ordered(query, window, accounts.c[order.by], accounts.c.id, order)
    with connection.execute(query.execution_options(yield_per=window.limit + 500)) as rows:
        yield from ((AccountRow(*row[:-1]), bool(row[-1])) for row in rows)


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
    tests += _equal(bills, wanted, "account", "contract", "tariff", "currency")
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
    query = _ordered(query, window, _BILL_SORTS[order.by], bills.c.position, order)
    return list(connection.scalars(query.limit(window.limit)))[:: -1 if window.backward else 1]


def _equal(table: sa.Table, wanted: object, *names: str) -> list[sa.ColumnElement[bool]]:
    given = {name: getattr(wanted, name) for name in names}
    return [table.c[name] == value for name, value in given.items() if value is not None]


def _has_meter(position: int, test: sa.ColumnElement[bool]) -> sa.ColumnElement[bool]:
    later = contracts.alias()
    superseded = sa.exists().where(
        later.c.account == contracts.c.account,
        later.c.id == contracts.c.id,
        later.c.position.between(contracts.c.position + 1, position),
    )
    standing = (contracts.c.position <= position, contracts.c.state.is_not(None), ~superseded)
    served = sa.select(contracts.c.account).where(test, *standing)
    return accounts.c.id.in_(served)


def _numbered(position: int, text: str) -> sa.ColumnElement[bool]:
    return sa.or_(
        accounts.c.id.icontains(text, autoescape=True),
        accounts.c.customer.icontains(text, autoescape=True),
        _has_meter(position, contracts.c.meter.icontains(text, autoescape=True)),
    )


def _ordered(
    query: sa.Select[*tuple[Any, ...]],
    window: Window,
    sort: sa.ColumnElement[Any],
    key: sa.ColumnElement[Any],
    order: SortOrder,
) -> sa.Select[*tuple[Any, ...]]:
    """A cursor is a row's key. Rows never change, so its place in any order can be looked up."""
    for cursor, later in ((window.after, True), (window.before, False)):
        if cursor is None:
            continue
        mine, its = key, cursor
        if sort is not key:
            # Under the query's own tests, so that a cursor tells nothing of a row that is hidden.
            value = query.with_only_columns(sort).where(key == cursor).correlate(None)
            mine, its = sa.tuple_(sort, key), sa.tuple_(value.scalar_subquery(), cursor)
        query = query.where(mine > its if later != order.descending else mine < its)
    columns = [key] if sort is key else [sort, key]
    reverse = order.descending != window.backward
    return query.order_by(*(each.desc() if reverse else each for each in columns))
