"""Keeps the name and address that head bills and statements."""

from msgspec import structs

from contador.adapters.log.store import Change, View
from contador.application.core.commands import Done, execute
from contador.application.core.services import Books
from contador.domain.billing.issuer import ISSUER, Issuer, IssuerSet
from contador.domain.core.events import Origin
from contador.domain.core.names import free_text


def issuer_of(log: View) -> Issuer:
    last = log.last(ISSUER)
    return last.event.issuer if last and isinstance(last.event, IssuerSet) else Issuer()


def set_issuer(books: Books, origin: Origin, given: Issuer) -> Done[Issuer]:
    """A detail that is None stays as it is, and one that is empty is removed."""
    texts = {
        name: free_text(text, field=name)
        for name, text in structs.asdict(given).items()
        if text is not None
    }

    def decide(change: Change) -> Issuer:
        stored = issuer_of(change)
        wanted = structs.replace(stored, **texts)
        if wanted != stored:
            change.add(IssuerSet(issuer=wanted))
        return wanted

    return execute(books, origin, decide, returns=Issuer, content=lambda: ("issuer", texts))
