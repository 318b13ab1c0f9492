"""Keeps the name and address that head bills and statements."""

from msgspec import structs

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.domain.billing.issuer import ISSUER, Issuer, IssuerSet
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import free_text


def issuer_of(log: LogView) -> Issuer:
    last = log.last(ISSUER)
    return last.event.issuer if last and isinstance(last.event, IssuerSet) else Issuer()


def set_issuer(services: Services, meta: CommandMeta, given: Issuer) -> CommandResult[Issuer]:
    """Set the details given. One that is None stays as it is, and one that is empty is removed."""
    texts = {
        name: free_text(text, field=name)
        for name, text in structs.asdict(given).items()
        if text is not None
    }

    def decide(uow: UnitOfWork) -> Issuer:
        stored = issuer_of(uow)
        wanted = structs.replace(stored, **texts)
        if wanted != stored:
            uow.add(IssuerSet(issuer=wanted))
        return wanted

    return execute(services, meta, decide, returns=Issuer, content=lambda: ("issuer", texts))
