"""What commands that put a mistake right share: a reason, a preview, and the effect on bills."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from msgspec import Struct, structs

from contador.application.billing.rebilling import Rebilling, pending_corrections
from contador.application.core.commands import CommandResult
from contador.application.core.previews import previewing
from contador.application.core.services import Services
from contador.domain.core.errors import ReasonRequired
from contador.domain.core.events import CommandMeta

R = TypeVar("R")


class Mended(Struct, Generic[R], frozen=True):
    """What a command did or, in a preview, would do. `pending` is what `rebill` would then do."""

    result: R
    preview: bool
    pending: Rebilling


def mend(
    services: Services,
    meta: CommandMeta,
    command: Callable[[Services, CommandMeta], CommandResult[R]],
    *,
    accounts: Callable[[R], Iterable[str]],
    preview: bool,
) -> CommandResult[Mended[R]]:
    """Run a command, or preview it. `accounts` gives those whose bills its result may change."""
    stored = services.log.position
    if preview:
        services = previewing(services)
        meta = structs.replace(meta, key=None, reason=meta.reason or "preview")
    elif not meta.reason:
        raise ReasonRequired("billing.mending_needs_reason", field="reason")
    done = command(services, meta)
    pending = Rebilling()
    for account in dict.fromkeys(accounts(done.result)):
        pending.include(pending_corrections(services, services.clock(), account).outcomes)
    if preview:
        for correction in (*pending.corrections, *pending.refused):
            correction.causes[:] = [cause for cause in correction.causes if cause <= stored]
    return CommandResult(
        Mended(done.result, preview, pending), stored if preview else done.position
    )
