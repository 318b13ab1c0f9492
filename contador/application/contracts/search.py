"""Finds accounts by their id, a meter's id, or their customer's name or identity number."""

from collections.abc import Collection
from contextlib import closing
from itertools import islice

import sqlalchemy as sa

from contador.application.contracts.customers import personal_details
from contador.application.core.services import ReadView
from contador.domain.core.names import free_text
from contador.projections.contracts.accounts import AccountRow
from contador.projections.contracts.directory import SearchText, searchable
from contador.projections.contracts.lists import AccountFilter, walk_accounts
from contador.projections.core.base import Window
from contador.projections.core.sorting import SortOrder


def search_accounts(
    view: ReadView,
    text: str | None,
    wanted: AccountFilter,
    order: SortOrder,
    window: Window,
    among: Collection[str] | None,
) -> list[AccountRow]:
    text = free_text(text, field="text") or ""
    search = SearchText(text)
    # Someone confined to a few accounts has no use for the directory.
    candidates = view.services.directory.candidates(search) if text and among is None else None

    def matching(customers: list[str]) -> set[str]:
        """Only what the vault opens now counts: not an old name, nor an erased one."""
        known = personal_details(view, customers) if customers else {}
        return {name for name, details in known.items() if search.matches(searchable(details))}

    def page(connection: sa.Connection, position: int) -> list[AccountRow]:
        matches: list[AccountRow] = []
        rows = walk_accounts(connection, position, window, order, wanted, among, text)
        with closing(rows):
            likely = (
                (row, id_matches)
                for row, id_matches in rows
                if id_matches or candidates is None or row.customer in candidates
            )
            while len(matches) < window.limit and (batch := list(islice(likely, window.limit))):
                named = matching([row.customer for row, id_matches in batch if not id_matches])
                matches += [row for row, id_matches in batch if id_matches or row.customer in named]
        return matches[: window.limit]

    accounts = view.ask(page)
    return accounts[::-1] if window.backward else accounts
