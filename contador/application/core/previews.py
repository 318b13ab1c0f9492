"""Services on which commands run in full and see each other's events, but nothing is stored."""

from collections.abc import Sequence
from dataclasses import replace

from contador.adapters.database.vault import Vault
from contador.adapters.log.overlay import overlaid
from contador.application.core.services import Services
from contador.domain.contracts.customers import PersonalDetails
from contador.projections.core.runner import Projector


class _KeylessVault(Vault):
    def seal_each(self, details: Sequence[tuple[str, PersonalDetails]]) -> list[bytes | None]:
        return [None] * len(details)


def previewing(services: Services) -> Services:
    """Its events reach no projection, so read them from its log."""
    database, log = services.database, overlaid(services.log)
    return replace(
        services,
        log=log,
        projector=Projector(database, log, []),
        vault=_KeylessVault(database),
        workers=None,
    )
