"""What every command that posts does last, and tells the user of."""

from collections.abc import Sequence

from contador.application.ledger.ledgers import Ledgers
from contador.application.ledger.write_offs import post_follow_ups
from contador.domain.core.messages import Message, message
from contador.domain.core.money import Money
from contador.domain.ledger.closings import CLOSINGS, Closings
from contador.domain.ledger.entries import RECOVERIES, EntryPosted

_MOST_LISTED = 20


def conclude(ledgers: Ledgers) -> list[Message]:
    """Post what follows for write-offs. Says that, and which entries count on another day."""
    asked = [
        fact for facts in ledgers.added.values() for fact in facts if isinstance(fact, EntryPosted)
    ]
    if not asked:
        return []
    warnings = listed([_described(fact) for fact in post_follow_ups(ledgers)])
    first_open_day = Closings(ledgers.uow.stream(CLOSINGS)).first_open_day
    if first_open_day and (late := sum(fact.day < first_open_day for fact in asked)):
        warnings.append(message("ledger.booked_later", count=late, day=first_open_day))
    ledgers.accounts(ledgers.added)
    if ahead := [fact.day for fact in asked if fact.day > ledgers.today(fact.account)]:
        warnings.append(message("ledger.dated_ahead", count=len(ahead), day=max(ahead)))
    return warnings


def listed(warnings: Sequence[Message]) -> list[Message]:
    """The first of some warnings of one kind, and how many more there are."""
    more = len(warnings) - _MOST_LISTED
    return [*warnings[:_MOST_LISTED], *([message("ledger.more", count=more)] if more > 0 else [])]


def _described(fact: EntryPosted) -> Message:
    if fact.reverses is None:
        code = "ledger.recovered" if fact.credit == RECOVERIES else "ledger.written_back"
    else:
        code = "ledger.recovery_undone" if fact.debit == RECOVERIES else "ledger.write_back_undone"
    amount = Money(fact.amount, fact.currency)
    return message(code, account=fact.account, amount=amount, write_off=fact.write_off)
