"""Moves a payment that was posted to the wrong account."""

from datetime import date
from decimal import Decimal

from msgspec import Struct, structs

from contador.application.billing.mending import Mended, mend
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.ledger.consequences import conclude
from contador.application.ledger.ledgers import Ledgers
from contador.application.ledger.postings import entry_with, new_entry
from contador.application.ledger.stored import RecordedEntry
from contador.domain.core.errors import Conflict, Invalid
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import Message
from contador.domain.core.names import identifier
from contador.domain.ledger.debts import balance_on
from contador.domain.ledger.entries import EntryPosted, Kind
from contador.domain.ledger.movements import Movement
from contador.domain.ledger.references import by_reference, likeness_of


class MovedPayment(Struct, frozen=True, kw_only=True):
    """The balances are today's, after the move."""

    reference: str
    day: date
    amount: Decimal
    currency: str
    from_account: str
    from_balance: Decimal
    to_account: str
    to_balance: Decimal
    warnings: list[Message]


def move_payment(
    services: Services,
    meta: CommandMeta,
    reference: str,
    account: str,
    *,
    bill: str | None = None,
    preview: bool = False,
) -> CommandResult[Mended[MovedPayment]]:
    """It keeps its day and its reference, as if it had gone to that account in the first place."""
    reference = identifier(reference, field="reference")
    account = identifier(account, field="account")
    bill = identifier(bill, field="bill") if bill else None

    def move(services: Services, meta: CommandMeta) -> CommandResult[MovedPayment]:
        return execute(
            services,
            meta,
            lambda uow: _move(Ledgers(uow, services.database), reference, account, bill),
            returns=MovedPayment,
            content=lambda: ("move payment", reference, account, bill),
        )

    return mend(services, meta, move, accounts=lambda moved: (), preview=preview)


def _move(ledgers: Ledgers, reference: str, account: str, bill: str | None) -> MovedPayment:
    original = entry_with(ledgers, reference)
    _check_movable(ledgers, original, account)
    paid = original.event
    movement = Movement(
        kind=Kind.PAYMENT,
        account=account,
        amount=paid.amount,
        day=paid.day,
        bill=bill,
        currency=paid.currency,
    )
    earlier = [name for name in (*paid.moved_from, paid.account) if name != account]
    arrival = structs.replace(new_entry(ledgers, movement, reference), moved_from=earlier)
    _check_not_there(ledgers, arrival)
    ledgers.add(paid.reversed(original.position, paid.day, Kind.PAYMENT_MOVED))
    ledgers.add(arrival)
    warnings = conclude(ledgers)
    return MovedPayment(
        reference=reference,
        day=paid.day,
        amount=paid.amount,
        currency=paid.currency,
        from_account=paid.account,
        from_balance=_balance(ledgers, paid.account),
        to_account=account,
        to_balance=_balance(ledgers, account),
        warnings=warnings,
    )


def _check_movable(ledgers: Ledgers, original: RecordedEntry, account: str) -> None:
    fact, reference = original.event, original.event.reference
    if fact.kind is not Kind.PAYMENT:
        raise Invalid(
            "ledger.not_a_payment", reference=reference, kind=fact.kind.noun, field="reference"
        )
    if ledgers.is_reversed(original):
        raise Conflict("ledger.reversed_not_moved", reference=reference, field="reference")
    if fact.account == account:
        raise Conflict(
            "ledger.there_already", reference=reference, account=account, field="account"
        )


def _check_not_there(ledgers: Ledgers, arrival: EntryPosted) -> None:
    movements = ledgers.dated_from({arrival.account: arrival.day})[arrival.account]
    for held in by_reference(movements).values():
        if likeness_of(held.event) == likeness_of(arrival) and not ledgers.is_reversed(held):
            raise Conflict(
                "ledger.there_as_another",
                reference=arrival.reference,
                account=arrival.account,
                other=held.event.reference,
                field="account",
            )


def _balance(ledgers: Ledgers, account: str) -> Decimal:
    entries = [*ledgers.stored_entries(account), *ledgers.added_entries(account)]
    return balance_on(entries, ledgers.today(account))
