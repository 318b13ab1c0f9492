"""Each account's balance brought forward after every few movements, so that reads start there.

Bills make none, which spares a bill run the work.
"""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from operator import attrgetter
from typing import Any
from zlib import crc32

import msgspec
import sqlalchemy as sa

from contador.adapters.database.base import Database
from contador.domain.core.events import Recorded
from contador.domain.ledger.brought_forward import SECOND_TRY, BroughtForward, is_sufficient
from contador.domain.ledger.carrying import carried_forward
from contador.domain.ledger.entries import Entry, EntryPosted
from contador.projections.core.base import in_pages, insert, metadata, position_column
from contador.projections.ledger.entries import decode_entry, entries, entries_of_accounts

CARRY_EVERY = 3

balances = sa.Table(
    "ledger_balances",
    metadata,
    position_column(primary_key=True),
    sa.Column("account", sa.Text, nullable=False),
    sa.Column("reach", sa.Date, nullable=False),
    sa.Column("balance", sa.LargeBinary, nullable=False),
    sa.Index("ledger_balances_by_account", "account", "position", "reach"),
)

_decode = msgspec.msgpack.Decoder(BroughtForward).decode
_encode = msgspec.msgpack.Encoder(order="deterministic").encode
_latest = (
    sa.select(balances.c.account, sa.func.max(balances.c.position).label("position"))
    .where(
        balances.c.account.in_(sa.bindparam("ids")),
        balances.c.position <= sa.bindparam("carried_by"),
        balances.c.reach <= sa.bindparam("day"),
    )
    .group_by(balances.c.account)
    .subquery()
)
_STARTS = sa.select(balances.c.balance).join(_latest, balances.c.position == _latest.c.position)
_SINCE = (
    sa.select(entries.c.entry)
    .join(_latest, entries.c.account == _latest.c.account)
    .where(entries.c.position > _latest.c.position, entries.c.position <= sa.bindparam("up_to"))
    .order_by(entries.c.position)
)


def carry_forward(
    connection: sa.Connection, page: Sequence[Recorded[Any]], earlier: sa.Connection
) -> None:
    """The page's own entries must be in `earlier` already."""
    if not (due := list(filter(_is_due, page))):
        return
    accounts = list({recorded.event.account: None for recorded in due})
    histories = recent_entries(earlier, due[-1].position, accounts, date.max, page[0].position - 1)
    rows = []
    for recorded in due:
        history = histories[recorded.event.account]
        known = history[: bisect_right(history, recorded.position, key=attrgetter("position"))]
        if len(known) > CARRY_EVERY and known[-1 - CARRY_EVERY].recorded_at == recorded.at:
            continue  # One is enough for a file with many payments to an account.
        if start := carried_forward(known, recorded.stream_version, recorded.hash):
            about = {"position": start.position, "account": start.account, "reach": start.day}
            rows.append(about | {"balance": _encode(start)})
    insert(connection, balances, rows)


def _is_due(recorded: Recorded[Any]) -> bool:
    """Accounts take turns, so that no month's payments bear all the work."""
    return (
        isinstance(fact := recorded.event, EntryPosted)
        and (recorded.stream_version + crc32(fact.account.encode())) % CARRY_EVERY == 0
    )


def recent_entries(
    connection: sa.Connection,
    position: int,
    ids: Sequence[str],
    day: date,
    carried_by: int | None = None,
) -> dict[str, list[Entry]]:
    """Each account's entries, with a balance brought forward in place of the earlier ones.

    It stands for none that is booked after `day`, or recorded after the position `carried_by`.
    """
    carried_by = position if carried_by is None else carried_by
    by_account: dict[str, list[Entry]] = {}
    wanted = list(ids)
    for _ in range(2):
        read = _since_starts(connection, position, wanted, day, carried_by)
        by_account |= {account: own for account, own in read.items() if is_sufficient(own)}
        if not (wanted := [account for account in read if account not in by_account]):
            break
        day = min(read[account][0].day for account in wanted) - SECOND_TRY
    rest = [account for account in ids if account not in by_account]
    return by_account | entries_of_accounts(connection, position, rest)


def _since_starts(
    connection: sa.Connection, position: int, ids: Sequence[str], day: date, carried_by: int
) -> dict[str, list[Entry]]:
    starts = _starts(connection, carried_by, ids, day)
    by_account: dict[str, list[Entry]] = {account: [start] for account, start in starts.items()}
    asked = {"carried_by": carried_by, "day": day, "up_to": position}
    for some in in_pages(list(starts)):
        for text in connection.scalars(_SINCE, asked | {"ids": list(some)}).all():
            entry = decode_entry(text)
            by_account[entry.account].append(entry)
    return by_account


def find_starts(
    database: Database, position: int, ids: Sequence[str], day: date
) -> dict[str, BroughtForward]:
    """For commands, which read the rest from the log. Any that is lacking only costs time."""
    with database.reading() as connection:
        built = sa.inspect(connection).has_table(balances.name)
        return _starts(connection, position, ids, day) if built else {}


def _starts(
    connection: sa.Connection, position: int, ids: Sequence[str], day: date
) -> dict[str, BroughtForward]:
    asked = {"carried_by": position, "day": day}
    starts = (
        _decode(balance)
        for some in in_pages(ids)
        for balance in connection.scalars(_STARTS, asked | {"ids": list(some)}).all()
    )
    return {start.account: start for start in starts}
