"""Finds accounts by their id, a meter's id, or their customer's name or identity number."""

from collections.abc import Collection
from contextlib import closing
from itertools import islice

import sqlalchemy as sa

from contador.application.contracts.customers import personal_details
from contador.application.core.services import ReadView
from contador.domain.core.names import free_text
from contador.projections.billing.lists import AccountFilter, SortOrder, walk_accounts
from contador.projections.contracts.accounts import AccountRow
from contador.projections.contracts.directory import SearchText, searchable
from contador.projections.core.base import Window


def search_accounts(
    at: ReadView,
    text: str | None,
    wanted: AccountFilter,
    order: SortOrder,
    window: Window,
    among: Collection[str] | None,
) -> list[AccountRow]:
    text = free_text(text, field="text") or ""
    wording = SearchText(text)
    # Someone confined to a few accounts has no use for the directory.
    named = at.services.directory.candidates(wording) if text and among is None else None

    def page(connection: sa.Connection, position: int) -> list[AccountRow]:
        found: list[AccountRow] = []
        with closing(
            walk_accounts(connection, position, window, order, wanted, among, text)
        ) as all_:
            likely = (
                (row, sure) for row, sure in all_ if sure or named is None or row.customer in named
            )
            while len(found) < window.limit and (some := list(islice(likely, window.limit))):
                # Only what the vault opens now counts: not an old name, nor an erased one.
                doubtful = [row.customer for row, sure in some if not sure]
                details = personal_details(at, doubtful) if doubtful else {}
                matched = {
                    name for name, each in details.items() if wording.matches(searchable(each))
                }
                found += [row for row, sure in some if sure or row.customer in matched]
        return found[: window.limit]

    return at.ask(page)[:: -1 if window.backward else 1]
