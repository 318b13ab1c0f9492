"""Posts what becomes of write-offs, in the transaction of whatever brings it about."""

from collections.abc import Sequence

from contador.adapters.database.base import Database
from contador.adapters.log.store import UnitOfWork
from contador.application.ledger.ledgers import Ledgers
from contador.domain.billing.bills import Billed
from contador.domain.core.events import Event
from contador.domain.ledger.entries import FOLLOW_UP_SIDES, EntryPosted, Kind
from contador.domain.ledger.follow_ups import follow_up_changes
from contador.projections.core.base import in_pages


def follow_corrections(database: Database, uow: UnitOfWork, documents: Sequence[Event]) -> None:
    """Let write-offs fall with their bills, given the documents that were just added."""
    ledgers = Ledgers(uow, database)
    for document in documents:
        if isinstance(document, Billed):
            ledgers.added[document.account].append(document)
    post_follow_ups(ledgers)


def post_follow_ups(ledgers: Ledgers) -> list[EntryPosted]:
    """The write-backs and recoveries, and their reversals, that the events added call for."""
    accounts = [
        account
        for account, tail in sorted(ledgers.tails(ledgers.added).items())
        if tail.had_write_off or any(map(_is_write_off, ledgers.added[account]))
    ]
    for some in in_pages(accounts):
        ledgers.read_ahead(some)
    return [fact for account in accounts for fact in _follow_up(ledgers, account)]


def _is_write_off(fact: Event) -> bool:
    return isinstance(fact, EntryPosted) and fact.kind is Kind.WRITE_OFF


def _follow_up(ledgers: Ledgers, account: str) -> list[EntryPosted]:
    added = ledgers.added_entries(account)
    changes = follow_up_changes(ledgers.stored_entries(account), added)
    facts = [
        recorded.event.reversed(recorded.position, day)
        for recorded in ledgers.tails([account])[account].movements
        if (day := changes.to_reverse.get(recorded.position))
    ]
    for reversal in facts:
        ledgers.add(reversal)
    for follow_up in changes.to_post:
        debit, credit = FOLLOW_UP_SIDES[follow_up.kind]
        fact = EntryPosted(
            account=account,
            kind=follow_up.kind,
            day=follow_up.day,
            reference=ledgers.new_reference(account),
            currency=added[0].currency,
            amount=follow_up.amount,
            debit=debit,
            credit=credit,
            write_off=follow_up.write_off,
            follows=follow_up.follows,
        )
        ledgers.add(fact)
        facts.append(fact)
    return facts
