"""The ledger's running totals after each block of entries, and the days that a block holds.

The last block's row is replaced until that block is full, so every entry is in a block.
"""

from collections.abc import Sequence
from datetime import date

import msgspec
import sqlalchemy as sa

from contador.domain.ledger.entries import Entry
from contador.domain.ledger.totals import Totals
from contador.projections.core.base import Window, insert, metadata, position_column
from contador.projections.ledger.entries import entries_between

BLOCK = 500

# `earliest` is the first day booked on in the block, and `reach` the last in it or before it.
blocks = sa.Table(
    "ledger_totals",
    metadata,
    position_column(primary_key=True),
    sa.Column("size", sa.Integer, nullable=False),
    sa.Column("earliest", sa.Date, nullable=False),
    sa.Column("reach", sa.Date, nullable=False),
    sa.Column("totals", sa.Text, nullable=False),
)

_decode = msgspec.json.Decoder(Totals).decode
_encode = msgspec.json.Encoder(order="deterministic").encode
_NEWEST = blocks.select().order_by(blocks.c.position.desc()).limit(1)
_LAST_BEFORE = _NEWEST.where(
    blocks.c.position <= sa.bindparam("up_to"), blocks.c.reach <= sa.bindparam("last_day")
)
_DELETE = blocks.delete().where(blocks.c.position == sa.bindparam("replaced"))


def extend_totals(
    connection: sa.Connection, added: Sequence[Entry], earlier: sa.Connection
) -> None:
    before = added[0].position - 1
    last = earlier.execute(_LAST_BEFORE, {"up_to": before, "last_day": date.max}).first()
    totals, size, earliest = _decode(last.totals) if last else Totals(), 0, date.max
    if last and last.size < BLOCK:
        size, earliest = last.size, last.earliest
    elif earlier is not connection:  # There, this block's row has since been replaced.
        connection.execute(blocks.delete().where(blocks.c.position > totals.position))
        added = [*entries_between(earlier, before, Window(BLOCK, totals.position)), *added]
    if size:
        connection.execute(_DELETE, {"replaced": totals.position})
    rows = []
    while added:
        block, added = added[: BLOCK - size], added[BLOCK - size :]
        totals.add(block)
        rows.append(
            {
                "position": totals.position,
                "size": size + len(block),
                "earliest": min(earliest, *(entry.booked for entry in block)),
                "reach": totals.reach,
                "totals": _encode(totals).decode(),
            }
        )
        size, earliest = 0, date.max
    insert(connection, blocks, rows)


def totals_before(connection: sa.Connection, position: int, day: date | None) -> Totals:
    """The last that hold nothing booked on or after a day. With no day, the last of all."""
    query = _NEWEST.where(blocks.c.position <= position)
    last = connection.execute(query.where(blocks.c.reach < day) if day else query).first()
    return _decode(last.totals) if last else Totals()


def last_booked_before(connection: sa.Connection, position: int, day: date) -> int:
    """A position after which nothing is booked before a day."""
    last = connection.execute(_NEWEST.where(blocks.c.earliest < day)).first()
    return min(last.position, position) if last else 0


def are_in_sequence(connection: sa.Connection, position: int) -> bool:
    """Whether every document's number has followed the one before it in its series."""
    last = connection.execute(_NEWEST).first()
    return last is None or _decode(last.totals).in_sequence


def list_entries(
    connection: sa.Connection,
    position: int,
    window: Window,
    account: str | None = None,
    start: date | None = None,
    until: date | None = None,
) -> list[Entry]:
    """Those booked on some days, in the order of the log."""
    if start:
        first = totals_before(connection, position, start).position
        window = window._replace(after=max(window.after or 0, first))
    if until:
        position = last_booked_before(connection, position, until)
    if window.before is not None:  # Of two upper bounds, SQLite would use only one to search by.
        position, window = min(position, window.before - 1), window._replace(before=None)
    return entries_between(connection, position, window, account, start, until)
