"""Keeps the ledger's three tables."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from contador.adapters.log.store import LogView
from contador.domain.billing.bills import Billed
from contador.domain.billing.policies import POLICIES
from contador.domain.core.events import Recorded
from contador.domain.ledger.closings import CLOSINGS
from contador.domain.ledger.entries import EntryPosted, entries_of
from contador.projections.core.base import Projection
from contador.projections.ledger.balances import balances, carry_forward
from contador.projections.ledger.entries import entries, insert_entries
from contador.projections.ledger.totals import blocks, extend_totals


def project(
    connection: sa.Connection,
    page: Sequence[Recorded[Any]],
    log: LogView,
    earlier: sa.Connection | None = None,
) -> None:
    """An audit writes to empty tables, and gives the stored ones as `earlier` to build on."""
    rules = log.streams([POLICIES, CLOSINGS])
    added = entries_of(page, rules[POLICIES], rules[CLOSINGS])
    insert_entries(connection, added)
    extend_totals(connection, added, earlier or connection)
    carry_forward(connection, page, earlier or connection)


PROJECTION = Projection(
    name="ledger",
    version=5,
    tables=(entries, blocks, balances),
    events=(Billed, EntryPosted),
    apply=project,
)
