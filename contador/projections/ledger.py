"""The ledger, with a row for each entry and none for its postings."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import msgspec
import sqlalchemy as sa

from contador.adapters.log.store import LogView
from contador.domain.billing.bills import Billed
from contador.domain.billing.policies import POLICIES, Policies
from contador.domain.core.events import Recorded
from contador.domain.ledger.closings import CLOSINGS, Closings
from contador.domain.ledger.entries import Entry, EntryPosted, entry_of
from contador.projections.core.base import (
    Projection,
    Window,
    in_pages,
    insert,
    metadata,
    position_column,
)

entries = sa.Table(
    "ledger_entries",
    metadata,
    position_column(primary_key=True),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("booked", sa.Date, nullable=False),
    sa.Column("entry", sa.Text, nullable=False),
)

_decode = msgspec.json.Decoder(Entry).decode


def _apply(connection: sa.Connection, page: Sequence[Recorded[Any]], log: LogView) -> None:
    policies, closings = Policies(log.stream(POLICIES)), Closings(log.stream(CLOSINGS))
    rows = [
        {
            "position": entry.position,
            "account": entry.account,
            "booked": entry.booked,
            "entry": msgspec.json.encode(entry).decode(),
        }
        for entry in (entry_of(recorded, policies, closings) for recorded in page)
    ]
    insert(connection, entries, rows)


PROJECTION = Projection(
    name="ledger", version=3, tables=(entries,), events=(Billed, EntryPosted), apply=_apply
)


def entries_of_accounts(
    connection: sa.Connection, position: int, ids: Sequence[str]
) -> dict[str, list[Entry]]:
    """Each account's entries, in the order of the log."""
    known = sa.select(entries).where(entries.c.position <= position).order_by("position")
    by_account: dict[str, list[Entry]] = {account: [] for account in ids}
    for page in in_pages(ids):
        for row in connection.execute(known.where(entries.c.account.in_(page))):
            by_account[row.account].append(_decode(row.entry))
    return by_account


def list_entries(
    connection: sa.Connection,
    position: int,
    window: Window,
    account: str | None = None,
    start: date | None = None,
    until: date | None = None,
) -> list[Entry]:
    query = sa.select(entries.c.entry).where(entries.c.position <= position)
    if account is not None:
        query = query.where(entries.c.account == account)
    if start:
        query = query.where(entries.c.booked >= start)
    if until:
        query = query.where(entries.c.booked < until)
    return [_decode(row.entry) for row in window.rows(connection, query, entries.c.position)]
