"""Accounts, filtered and sorted. It has no rows of its own."""

from collections.abc import Collection, Generator
from dataclasses import dataclass

import sqlalchemy as sa

from contador.projections.contracts.accounts import AccountRow, accounts, contracts
from contador.projections.core.base import Window
from contador.projections.core.sorting import SortOrder, equal_to, ordered


@dataclass(frozen=True, slots=True, kw_only=True)
class AccountFilter:
    customer: str | None = None
    currency: str | None = None
    meter: str | None = None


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
    query = sa.select(accounts, _any_id_holds(position, text) if text else sa.true())
    query = query.where(
        accounts.c.position <= position, *equal_to(accounts, wanted, "customer", "currency")
    )
    if among is not None:
        query = query.where(accounts.c.id.in_(among))
    if wanted.meter is not None:
        query = query.where(_has_meter(position, contracts.c.meter == wanted.meter))
    query = ordered(query, window, accounts.c[order.by], accounts.c.id, order)
    with connection.execute(query.execution_options(yield_per=window.limit + 500)) as rows:
        for *account, id_matches in rows:
            yield AccountRow(*account), bool(id_matches)


def _has_meter(position: int, test: sa.ColumnElement[bool]) -> sa.ColumnElement[bool]:
    later = contracts.alias()
    superseded = sa.exists().where(
        later.c.account == contracts.c.account,
        later.c.id == contracts.c.id,
        later.c.position.between(contracts.c.position + 1, position),
    )
    current = (contracts.c.position <= position, contracts.c.state.is_not(None), ~superseded)
    served = sa.select(contracts.c.account).where(test, *current)
    return accounts.c.id.in_(served)


def _any_id_holds(position: int, text: str) -> sa.ColumnElement[bool]:
    return sa.or_(
        accounts.c.id.icontains(text, autoescape=True),
        accounts.c.customer.icontains(text, autoescape=True),
        _has_meter(position, contracts.c.meter.icontains(text, autoescape=True)),
    )
