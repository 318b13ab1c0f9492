"""Customers' names and identity numbers, for searching. It is only ever in memory.

Any stored index would outlive a customer's key, or let names be guessed from its hashes.
"""

from collections import defaultdict
from threading import Lock

import sqlalchemy as sa

from contador.adapters.database.base import Database
from contador.adapters.database.vault import Vault
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.names import search_key
from contador.projections.contracts.accounts import customers


def searchable(details: PersonalDetails) -> str:
    return f"{search_key(details.name or '')} {_alphanumeric(details.identity_number or '')}"


class SearchText:
    """What a user searches for. An entry must hold every word, or all of it unpunctuated."""

    def __init__(self, text: str) -> None:
        self._words, self._whole = search_key(text).split(), _alphanumeric(text)

    def matches(self, entry: str) -> bool:
        if self._whole and self._whole in entry:
            return True
        return bool(self._words) and all(word in entry for word in self._words)


class CustomerDirectory:
    """Each customer's searchable details, present and past."""

    def __init__(self, database: Database, vault: Vault) -> None:
        self._database, self._vault = database, vault
        self._entries: dict[str, str] = {}
        self._position, self._lock = 0, Lock()

    def candidates(self, search: SearchText) -> set[str]:
        """The customers who may have matched at some time. Their details must be checked."""
        with self._lock:
            self._catch_up()
            return {name for name, entry in self._entries.items() if search.matches(entry)}

    def _catch_up(self) -> None:
        query = sa.select(customers).where(customers.c.position > self._position)
        with self._database.reading() as connection:
            rows = connection.execute(query.order_by(customers.c.position)).all()
        versions: dict[str, list[bytes]] = defaultdict(list)
        for row in rows:
            if row.sealed_details:
                versions[row.id].append(row.sealed_details)
            else:  # Erased.
                self._entries.pop(row.id, None)
        # The vault opens one version of each customer at a time.
        while sealed := {name: unread.pop() for name, unread in versions.items() if unread}:
            for name, details in self._vault.open(sealed).items():
                self._entries[name] = f"{self._entries.get(name, '')} {searchable(details)}"
        self._position = rows[-1].position if rows else self._position


def _alphanumeric(text: str) -> str:
    return "".join(filter(str.isalnum, search_key(text)))
