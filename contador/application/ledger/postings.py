"""Posts payments and other movements of money, once for each reference, and reverses them.

Which debts a payment settles is not stored: `domain.ledger.debts` works it out when asked.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct

from contador.adapters.log.store import UnitOfWork
from contador.application.billing.bills import find_documents
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.ledger.consequences import conclude, listed
from contador.application.ledger.ledgers import Ledgers
from contador.application.ledger.retractions import restate_entries
from contador.application.ledger.stored import RecordedEntry
from contador.domain.core.errors import Conflict, Invalid, NotFound, ReasonRequired, blaming
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import Message, message
from contador.domain.core.names import identifier
from contador.domain.ledger.entries import EntryPosted, Kind
from contador.domain.ledger.movements import Movement, check_reversal
from contador.domain.ledger.references import Likeness, likeness, likeness_of
from contador.projections.core.base import in_pages


class PostingResult(Struct):
    """What was posted. `references` has one for each movement, whether posted now or before."""

    posted: int = 0
    unchanged: int = 0
    totals: dict[str, Decimal] = {}
    references: list[str] = []
    warnings: list[Message] = []


def record_payments(
    services: Services, meta: CommandMeta, payments: Sequence[Movement]
) -> CommandResult[PostingResult]:
    """Post all of the payments, or none."""
    assert all(payment.kind is Kind.PAYMENT for payment in payments)
    return _post(services, meta, payments)


def post_entry(
    services: Services, meta: CommandMeta, movement: Movement
) -> CommandResult[PostingResult]:
    return _post(services, meta, [movement])


def reverse_entry(
    services: Services, meta: CommandMeta, reference: str, day: date | None = None
) -> CommandResult[PostingResult]:
    """Undo an entry, such as a payment that bounced. Its reference stays used."""
    reference = identifier(reference, field="reference")

    def decide(uow: UnitOfWork) -> PostingResult:
        ledgers = Ledgers(uow, services.database)
        original = entry_with(ledgers, reference)
        fact = original.event
        if ledgers.is_reversed(original):
            return PostingResult(unchanged=1, references=[reference])
        if fact.write_off:
            raise Conflict(
                "ledger.follow_up_not_reversed",
                reference=reference,
                write_off=fact.write_off,
                follows=fact.follows,
                field="reference",
            )
        if not meta.reason:
            raise ReasonRequired("ledger.reversal_needs_reason", field="reason")
        today = ledgers.today(fact.account)
        reversal = fact.reversed(original.position, day or max(today, fact.day))
        check_reversal(fact, reversal, ledgers.stored_entries(fact.account), today)
        ledgers.add(reversal)
        return PostingResult(
            posted=1,
            totals={fact.currency: fact.amount},
            references=[reference],
            warnings=conclude(ledgers),
        )

    return execute(
        services, meta, decide, returns=PostingResult, content=lambda: ("reverse", reference, day)
    )


def entry_with(ledgers: Ledgers, reference: str) -> RecordedEntry:
    """The movement that holds a reference. There must be one."""
    if entry := ledgers.holders([reference]).get(reference):
        return entry
    is_bill = bool(find_documents(ledgers.uow, [reference]))
    raise NotFound(
        "ledger.is_a_bill" if is_bill else "ledger.no_entry", reference=reference, field="reference"
    )


def new_entry(ledgers: Ledgers, asked: Movement, reference: str) -> EntryPosted:
    """A movement's entry, if its account allows it."""
    account = ledgers.account(asked.account)
    if not account.exists:
        raise NotFound("core.no_account", account=account.id, field="account")
    if asked.currency not in (None, account.currency):
        raise Invalid(
            "ledger.other_currency",
            account=account.id,
            kept=account.currency,
            given=asked.currency,
            field="currency",
        )
    if asked.bill and ledgers.debtors_of([asked.bill])[asked.bill] != account.id:
        raise NotFound("ledger.not_its_bill", account=account.id, bill=asked.bill, field="bill")
    today = ledgers.today(account.id)
    return asked.entry(
        reference, account.currency, today, lambda: ledgers.stored_entries(account.id)
    )


def _post(
    services: Services, meta: CommandMeta, asked: Sequence[Movement]
) -> CommandResult[PostingResult]:
    movements = []
    for row, movement in enumerate(asked):
        with blaming(row=row):
            movements.append(movement.checked(reason=meta.reason))

    def decide(uow: UnitOfWork) -> PostingResult:
        ledgers, result, remarks = Ledgers(uow, services.database), PostingResult(), []
        known, repeated = _KnownEntries(ledgers, movements), []
        for some in in_pages([movement.bill for movement in movements if movement.bill]):
            ledgers.debtors_of(some)
        for row, movement in enumerate(movements):
            with blaming(row=row):
                if fact := known.repeated_by(movement):
                    result.unchanged += 1
                    repeated.append(fact.reference)
                    remarks += _remarks_on_repeat(movement, fact)
                else:
                    reference = movement.reference or ledgers.new_reference(movement.account)
                    fact = new_entry(ledgers, movement, reference)
                    ledgers.add(fact)
                    known.add(fact)
                    result.posted += 1
                    result.totals[fact.currency] = result.totals.get(fact.currency, 0) + fact.amount
            result.references.append(fact.reference)
        result.warnings = [*listed(remarks), *conclude(ledgers)]
        restate_entries(ledgers, repeated, changed=bool(result.posted))
        return result

    return execute(
        services, meta, decide, returns=PostingResult, content=lambda: ("post", movements)
    )


class _KnownEntries:
    """The entries that some movements may be repeats of."""

    def __init__(self, ledgers: Ledgers, movements: Sequence[Movement]) -> None:
        self._ledgers = ledgers
        ledgers.tails(ledgers.accounts(movement.account for movement in movements))
        referenced = [movement for movement in movements if movement.reference]
        wanted = set(map(self._likeness, referenced))
        days = {like.day for like in wanted}
        latest_first = sorted(wanted, key=lambda like: like.day, reverse=True)
        first_days = {like.account: like.day for like in latest_first}
        lookalikes = [
            recorded.event
            for history in ledgers.dated_from(first_days).values()
            for recorded in history
            if recorded.event.day in days and likeness_of(recorded.event) in wanted
        ]
        references = {movement.reference or "" for movement in referenced}
        references.update(fact.reference for fact in lookalikes)
        self._by_reference: dict[str, EntryPosted] = {}
        self._by_likeness: dict[Likeness, EntryPosted] = {}
        for recorded in sorted(ledgers.holders(references).values(), key=lambda r: r.position):
            self.add(recorded.event)

    def add(self, fact: EntryPosted) -> None:
        self._by_reference[fact.reference] = fact
        for account in (fact.account, *fact.moved_from):
            self._by_likeness.setdefault(likeness_of(fact)._replace(account=account), fact)

    def repeated_by(self, movement: Movement) -> EntryPosted | None:
        if movement.reference is None:
            return None
        if held := self._by_reference.get(movement.reference):
            movement.check_repeats(held)
            return held
        return self._by_likeness.get(self._likeness(movement))

    def _likeness(self, asked: Movement) -> Likeness:
        day = asked.day or self._ledgers.today(asked.account)
        return likeness(asked.account, asked.kind, day, asked.amount, asked.reference or "")


def _remarks_on_repeat(asked: Movement, held: EntryPosted) -> list[Message]:
    remarks = []
    if asked.reference != held.reference:
        remarks.append(
            message(
                "ledger.same_entry",
                given=asked.reference,
                reference=held.reference,
                account=asked.account,
            )
        )
    if asked.account != held.account:
        remarks.append(
            message(
                "ledger.stays_moved",
                reference=held.reference,
                given=asked.account,
                account=held.account,
            )
        )
    return remarks
