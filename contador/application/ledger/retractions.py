"""The ledger's part in retracting an import of payments."""

from collections.abc import Sequence

from contador.adapters.log.store import UnitOfWork
from contador.application.ledger.ledgers import Ledgers, RecordedEntry
from contador.application.ledger.write_offs import post_follow_ups
from contador.domain.core.events import Event, Recorded
from contador.domain.ledger.entries import EntryPosted, Kind


def following_moves(uow: UnitOfWork, events: Sequence[Recorded[Event]]) -> list[Recorded[Event]]:
    """The same events, with each payment that has since been moved as it now stands."""
    payments = {r.position: r.event for r in events if isinstance(r.event, EntryPosted)}
    ledgers = Ledgers(uow)
    histories = ledgers.histories(fact.account for fact in payments.values())
    departures = {
        recorded.event.reverses: recorded
        for history in histories.values()
        for recorded in history
        if recorded.event.kind is Kind.PAYMENT_MOVED
    }
    return [
        _arrival(ledgers, departures[recorded.position])
        if recorded.position in departures
        else recorded
        for recorded in events
    ]


def retract_payments(uow: UnitOfWork, payments: Sequence[RecordedEntry]) -> None:
    """Mirror each, since an accountant may have taken it, and undo what followed from it."""
    ledgers = Ledgers(uow)
    ledgers.histories(ledgers.accounts(payment.event.account for payment in payments))
    for payment in payments:
        fact = payment.event
        day = max(ledgers.today(fact.account), fact.day)
        ledgers.add(fact.reversed(payment.position, day, Kind.RETRACTION))
    post_follow_ups(ledgers)


def _arrival(ledgers: Ledgers, departure: RecordedEntry) -> RecordedEntry:
    """Where a payment came to rest. A move adds its mirror, its reference's use, and then it."""
    position = departure.position + 2
    account = getattr(ledgers.uow.at([position])[position].event, "account", "")
    history = ledgers.history(account)
    for later in history:
        if later.event.reverses == position and later.event.kind is Kind.PAYMENT_MOVED:
            return _arrival(ledgers, later)
    return next(recorded for recorded in history if recorded.position == position)
