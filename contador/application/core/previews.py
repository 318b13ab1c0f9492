"""Services on which commands run in full and see each other's events, but nothing is stored."""

from collections.abc import Sequence
from dataclasses import replace

from contador.adapters.database.bookmarks import Bookmark, Bookmarks
from contador.adapters.database.vault import Vault
from contador.adapters.log.overlay import overlaid
from contador.adapters.log.store import LogView
from contador.application.core.services import Services
from contador.domain.contracts.customers import PersonalDetails
from contador.projections.core.runner import Projector


class _KeylessVault(Vault):
    def seal_each(self, details: Sequence[tuple[str, PersonalDetails]]) -> list[bytes | None]:
        return [None] * len(details)


class _FixedBookmarks(Bookmarks):
    def write(self, name: str, bookmark: Bookmark, log: LogView) -> None:
        """What a preview has put right is still wrong in the stored log."""


def previewing(services: Services, position: int | None = None) -> Services:
    """It goes on from a position, or from the end. Its events reach no projection."""
    database, log = services.database, overlaid(services.log, position)
    return replace(
        services,
        log=log,
        projector=Projector(database, log, []),
        vault=_KeylessVault(database),
        bookmarks=_FixedBookmarks(database),
        workers=None,
    )
