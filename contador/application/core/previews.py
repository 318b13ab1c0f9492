"""Services on which a command is decided in full, but nothing is written."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from contador.adapters.database.vault import Vault
from contador.adapters.log.envelope import EncodedEvent
from contador.adapters.log.recorder import Tail
from contador.adapters.log.store import Log
from contador.application.core.services import Services
from contador.domain.contracts.customers import PersonalDetails


class _UnwrittenLog(Log):
    def append(
        self,
        events: Iterable[EncodedEvent],
        *,
        seen: int,
        unchanged: Iterable[str],
        held: Tail | None,
    ) -> int:
        return seen


class _KeylessVault(Vault):
    def seal_each(self, details: Sequence[tuple[str, PersonalDetails]]) -> list[bytes | None]:
        return [None] * len(details)


def previewing(services: Services) -> Services:
    log = _UnwrittenLog(services.log.recorder, services.log.clock)
    return replace(services, log=log, vault=_KeylessVault(services.database), workers=None)
