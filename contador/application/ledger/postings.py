"""Posts payments and other movements of money, once for each reference, and reverses them.

Which debts a payment settles is not stored: `domain.ledger.debts` works it out when asked.
"""

from collections.abc import Iterable, Sequence
from datetime import UTC, date
from decimal import Decimal
from typing import cast

from msgspec import Struct

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.billing.bills import find_bills, find_documents
from contador.application.contracts.accounts import load_accounts
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.domain.billing.bills import BILLING, Billed, billing_stream, document_numbers
from contador.domain.billing.policies import Policies
from contador.domain.contracts.accounts import Account
from contador.domain.core.errors import Invalid, NotFound, ReasonRequired, blaming
from contador.domain.core.events import CommandMeta, Recorded
from contador.domain.core.names import identifier
from contador.domain.ledger.entries import (
    Entry,
    EntryPosted,
    Kind,
    ReferenceUsed,
    entry_of,
    ledger_stream,
    reference_stream,
)
from contador.domain.ledger.movements import Movement, by_reference, check_reversal

RecordedEntry = Recorded[EntryPosted]


class PostingResult(Struct):
    """What was posted. `references` has one for each movement, whether posted now or before."""

    posted: int = 0
    unchanged: int = 0
    totals: dict[str, Decimal] = {}
    references: list[str] = []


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
        original = _entries_by_reference(uow, [reference]).get(reference)
        if original is None:
            is_bill = bool(find_documents(uow, [reference]))
            raise NotFound(
                "ledger.is_a_bill" if is_bill else "ledger.no_entry",
                reference=reference,
                field="reference",
            )
        fact = original.event
        entries = _logged_entries(uow, fact.account)
        if any(entry.reverses == original.position for entry in entries):
            return PostingResult(unchanged=1, references=[reference])
        if not meta.reason:
            raise ReasonRequired("ledger.reversal_needs_reason", field="reason")
        reversal = fact.reversed(original.position, day or max(today(services), fact.day))
        check_reversal(fact, reversal, entries)
        uow.add(reversal)
        return PostingResult(posted=1, totals={fact.currency: fact.amount}, references=[reference])

    return execute(
        services, meta, decide, returns=PostingResult, content=lambda: ("reverse", reference, day)
    )


def _entries_by_reference(log: LogView, references: Iterable[str]) -> dict[str, RecordedEntry]:
    """The entry that holds each reference, if one does."""
    used = log.streams(map(reference_stream, references)).values()
    holders = [cast(ReferenceUsed, history[-1].event) for history in used if history]
    ledgers = log.streams(ledger_stream(holder.account) for holder in holders)
    held = {name: by_reference(history) for name, history in ledgers.items()}
    return {
        holder.reference: entry
        for holder in holders
        if (entry := held[ledger_stream(holder.account)].get(holder.reference))
    }


def _logged_entries(log: LogView, account: str) -> list[Entry]:
    """An account's entries from the log itself, to decide on. Their due dates are the default."""
    [holder] = load_accounts(log, [account])
    prefix = f"{account}:"
    # A retracted contract is no longer the account's, but its bills are.
    billed = [prefix + key for page in log.keys(BILLING + prefix) for key in page if ":" not in key]
    histories = log.streams(map(billing_stream, {*billed, *holder.contracts})).values()
    numbers = [number for history in histories for number in document_numbers(history)]
    recorded: list[Recorded[Billed | EntryPosted]] = [
        *find_documents(log, numbers).values(),
        *cast(list[RecordedEntry], log.stream(ledger_stream(account))),
    ]
    entries = [entry_of(event, Policies([])) for event in recorded]
    return sorted(entries, key=lambda entry: entry.position)


def today(services: Services) -> date:
    return services.clock().astimezone(UTC).date()


def _post(
    services: Services, meta: CommandMeta, asked: Sequence[Movement]
) -> CommandResult[PostingResult]:
    movements = []
    for row, movement in enumerate(asked):
        with blaming(row=row):
            movements.append(movement.checked(reason=meta.reason))

    def decide(uow: UnitOfWork) -> PostingResult:
        names = list({movement.account for movement in movements})
        accounts = dict(zip(names, load_accounts(uow, names), strict=True))
        ledgers = uow.streams(map(ledger_stream, names))
        # One with no reference is named after its place in the account's ledger.
        next_references = {
            name: f"{name}#{len(ledgers[ledger_stream(name)]) + 1}" for name in names
        }
        references = [m.reference or next_references[m.account] for m in movements]
        held = {name: entry.event for name, entry in _entries_by_reference(uow, references).items()}
        result = PostingResult(references=references)
        for row, (movement, reference) in enumerate(zip(movements, references, strict=True)):
            with blaming(row=row):
                if reference in held:
                    movement.check_repeats(held[reference])
                    result.unchanged += 1
                    continue
                fact = _entry(uow, accounts[movement.account], movement, reference, today(services))
            held[reference] = fact
            uow.add(ReferenceUsed(reference=reference, account=fact.account), fact)
            result.posted += 1
            result.totals[fact.currency] = result.totals.get(fact.currency, 0) + fact.amount
        return result

    return execute(
        services, meta, decide, returns=PostingResult, content=lambda: ("post", movements)
    )


def _entry(
    log: LogView, account: Account, asked: Movement, reference: str, day: date
) -> EntryPosted:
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
    if asked.bill:
        bill = find_bills(log, [asked.bill]).get(asked.bill)
        if bill is None or bill.event.account != account.id:
            raise NotFound("ledger.not_its_bill", account=account.id, bill=asked.bill, field="bill")
    return asked.entry(reference, account.currency, day, lambda: _logged_entries(log, account.id))
