"""The ledger's entries, with a row for each and none for its postings."""

from collections.abc import Sequence
from datetime import date

import msgspec
import sqlalchemy as sa

from contador.domain.ledger.entries import Entry
from contador.projections.core.base import Window, in_pages, insert, metadata, position_column

entries = sa.Table(
    "ledger_entries",
    metadata,
    position_column(primary_key=True),
    sa.Column("account", sa.Text, nullable=False),
    sa.Column("booked", sa.Date, nullable=False),
    sa.Column("entry", sa.Text, nullable=False),
    sa.Index("ledger_entries_by_account", "account", "position"),
)

decode_entry = msgspec.json.Decoder(Entry).decode
_encode = msgspec.json.Encoder().encode
_OF_ACCOUNTS = (
    sa.select(entries.c.account, entries.c.entry)
    .where(entries.c.account.in_(sa.bindparam("ids")), entries.c.position <= sa.bindparam("up_to"))
    .order_by(entries.c.account, entries.c.position)
)


def insert_entries(connection: sa.Connection, added: Sequence[Entry]) -> None:
    rows = [
        {
            "position": entry.position,
            "account": entry.account,
            "booked": entry.booked,
            "entry": _encode(entry).decode(),
        }
        for entry in added
    ]
    insert(connection, entries, rows)


def entries_of_accounts(
    connection: sa.Connection, position: int, ids: Sequence[str]
) -> dict[str, list[Entry]]:
    """Each account's whole history, in the order of the log."""
    by_account: dict[str, list[Entry]] = {account: [] for account in ids}
    for some in in_pages(ids):
        asked = {"ids": list(some), "up_to": position}
        for account, entry in connection.execute(_OF_ACCOUNTS, asked).all():
            by_account[account].append(decode_entry(entry))
    return by_account


def entries_between(
    connection: sa.Connection,
    position: int,
    window: Window,
    account: str | None = None,
    start: date | None = None,
    until: date | None = None,
) -> list[Entry]:
    """It looks at every row in the window, so `totals.list_entries` narrows that first."""
    query = sa.select(entries.c.entry).where(entries.c.position <= position)
    if account is not None:
        query = query.where(entries.c.account == account)
    if start:
        query = query.where(entries.c.booked >= start)
    if until:
        query = query.where(entries.c.booked < until)
    return [decode_entry(row.entry) for row in window.rows(connection, query, entries.c.position)]
