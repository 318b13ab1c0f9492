"""An index of bills and credit notes. Their lines are read from their events."""

from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from contador.adapters.log.store import LogView
from contador.domain.billing.bills import Billed
from contador.domain.core.events import Recorded
from contador.projections.core.base import (
    ExactDecimal,
    Projection,
    Window,
    in_pages,
    insert,
    metadata,
    position_column,
)

bills = sa.Table(
    "bills",
    metadata,
    position_column(primary_key=True),
    sa.Column("number", sa.Text, nullable=False),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("contract", sa.Text, nullable=False),
    sa.Column("tariff", sa.Text, nullable=False),
    sa.Column("start", sa.Date, nullable=False),
    sa.Column("until", sa.Date, nullable=False),
    sa.Column("issued", sa.Date, nullable=False),
    sa.Column("currency", sa.Text, nullable=False),
    sa.Column("total", ExactDecimal, nullable=False),
    sa.Column("cancels", sa.Text, index=True),
    sa.Column("replaces", sa.Text, index=True),
)
_OF_ACCOUNTS = (
    sa.select(bills.c.account, bills.c.position)
    .where(bills.c.position <= sa.bindparam("up_to"), bills.c.account.in_(sa.bindparam("ids")))
    .order_by(bills.c.position)
)


def _apply(connection: sa.Connection, page: Sequence[Recorded[Billed]], log: LogView) -> None:
    rows = [
        {
            "position": recorded.position,
            "number": recorded.event.number,
            "account": recorded.event.account,
            "contract": recorded.event.contract,
            "tariff": (bill := recorded.event.bill).tariff,
            "start": bill.period.start,
            "until": bill.period.until,
            "issued": bill.issued,
            "currency": bill.currency,
            "total": bill.total,
            "cancels": getattr(recorded.event, "cancels", None),
            "replaces": getattr(recorded.event, "replaces", None),
        }
        for recorded in page
    ]
    insert(connection, bills, rows)


PROJECTION = Projection(name="bills", version=1, tables=(bills,), events=(Billed,), apply=_apply)


def list_bills(
    connection: sa.Connection,
    position: int,
    window: Window,
    accounts: Collection[str] | None = None,
) -> list[int]:
    """The positions of bills, oldest first."""
    query = sa.select(bills.c.position).where(bills.c.position <= position)
    if accounts is not None:
        query = query.where(bills.c.account.in_(accounts))
    return [row.position for row in window.rows(connection, query, bills.c.position)]


def count_bills(connection: sa.Connection, position: int, after: int) -> int:
    """How many bills and credit notes were issued after a position."""
    between = bills.c.position.between(after + 1, position)
    return connection.execute(sa.select(sa.func.count()).where(between)).scalar_one()


def bills_of_accounts(
    connection: sa.Connection, position: int, ids: Sequence[str]
) -> dict[str, list[int]]:
    """The positions of each account's bills, oldest first."""
    positions: dict[str, list[int]] = {account: [] for account in ids}
    for page in in_pages(ids):
        for account, at in connection.execute(_OF_ACCOUNTS, {"up_to": position, "ids": page}).all():
            positions[account].append(at)
    return positions


def cancellations(
    connection: sa.Connection, position: int, numbers: Sequence[str]
) -> dict[str, str]:
    """The number of the credit note of each of these bills that has one."""
    return _successors(bills.c.cancels, connection, position, numbers)


def replacements(
    connection: sa.Connection, position: int, numbers: Sequence[str]
) -> dict[str, str]:
    """The number of the next version of each of these bills that has one."""
    return _successors(bills.c.replaces, connection, position, numbers)


def _successors(
    column: sa.ColumnElement[Any], connection: sa.Connection, position: int, numbers: Sequence[str]
) -> dict[str, str]:
    known = sa.select(column, bills.c.number).where(bills.c.position <= position)
    return {
        earlier: later
        for page in in_pages(numbers)
        for earlier, later in connection.execute(known.where(column.in_(page)))
    }
