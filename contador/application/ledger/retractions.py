"""The ledger's part in retracting an import of payments."""

from collections.abc import Iterable, Sequence

from contador.adapters.log.store import UnitOfWork
from contador.application.core.restating import Restating
from contador.application.ledger.ledgers import Ledgers
from contador.application.ledger.stored import RecordedEntry
from contador.application.ledger.write_offs import post_follow_ups
from contador.domain.core.events import Event, Recorded
from contador.domain.core.restatements import WHOLE, Part, Subject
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


def restate_entries(ledgers: Ledgers, references: Iterable[str], *, changed: bool) -> None:
    """Note that a command gave stored entries again. One that was moved counts as it first was."""
    restating = Restating(ledgers.uow, EntryPosted, statement=_entry_stated)
    for entry in ledgers.holders(references).values():
        restating.add(_first_position(ledgers.uow, entry))
    restating.record(changed=changed)


def _entry_stated(recorded: Recorded[EntryPosted]) -> tuple[Subject, Part] | None:
    """What follows for a write-off from a payment is in no file."""
    return None if recorded.event.write_off else (recorded.position, WHOLE)


def _first_position(uow: UnitOfWork, entry: Recorded[Event]) -> int:
    while getattr(entry.event, "moved_from", None):
        departure = uow.at([entry.position - 2])[entry.position - 2]
        position = getattr(departure.event, "reverses", 0)
        entry = uow.at([position])[position]
    return entry.position


def _arrival(ledgers: Ledgers, departure: RecordedEntry) -> RecordedEntry:
    """Where a payment came to rest. A move adds its mirror, its reference's use, and then it."""
    position = departure.position + 2
    account = getattr(ledgers.uow.at([position])[position].event, "account", "")
    history = ledgers.history(account)
    for later in history:
        if later.event.reverses == position and later.event.kind is Kind.PAYMENT_MOVED:
            return _arrival(ledgers, later)
    return next(recorded for recorded in history if recorded.position == position)
