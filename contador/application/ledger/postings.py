"""Posts payments and other movements of money, once for each reference, and reverses them."""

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

Posting = Recorded[EntryPosted]


class Posted(Struct):
    """`references` has one for each movement asked for, whether it was posted now or before."""

    posted: int = 0
    unchanged: int = 0
    totals: dict[str, Decimal] = {}
    references: list[str] = []


def record_payments(
    services: Services, meta: CommandMeta, payments: Sequence[Movement]
) -> CommandResult[Posted]:
    """All of them, or none."""
    assert all(each.kind is Kind.PAYMENT for each in payments)
    return _post(services, meta, payments)


def post_entry(services: Services, meta: CommandMeta, movement: Movement) -> CommandResult[Posted]:
    return _post(services, meta, [movement])


def reverse_entry(
    services: Services, meta: CommandMeta, reference: str, day: date | None = None
) -> CommandResult[Posted]:
    """Undo an entry, such as a payment that bounced. Its reference stays used."""
    reference = identifier(reference, field="reference")

    def decide(uow: UnitOfWork) -> Posted:
        original = find_postings(uow, [reference]).get(reference)
        if original is None:
            hint = " A bill is cancelled by rebill." * bool(find_documents(uow, [reference]))
            raise NotFound(f'No entry has the reference "{reference}".{hint}', field="reference")
        fact = original.event
        entries = logged_entries(uow, fact.account)
        if any(each.reverses == original.position for each in entries):
            return Posted(unchanged=1, references=[reference])
        if not meta.reason:
            raise ReasonRequired("To reverse an entry, give a reason.", field="reason")
        reversal = fact.reversed(original.position, day or max(today(services), fact.day))
        check_reversal(fact, reversal, entries)
        uow.add(reversal)
        return Posted(1, 0, {fact.currency: fact.amount}, [reference])

    return execute(
        services, meta, decide, returns=Posted, content=lambda: ("reverse", reference, day)
    )


def find_postings(log: LogView, references: Iterable[str]) -> dict[str, Posting]:
    """The entry that holds each reference, if one does."""
    used = log.streams(map(reference_stream, references)).values()
    holders = [cast(ReferenceUsed, history[-1].event) for history in used if history]
    ledgers = log.streams(ledger_stream(each.account) for each in holders)
    held = {name: by_reference(history) for name, history in ledgers.items()}
    return {
        each.reference: found
        for each in holders
        if (found := held[ledger_stream(each.account)].get(each.reference))
    }


def logged_entries(log: LogView, account: str) -> list[Entry]:
    """An account's entries from the log itself, to decide on. Their due dates are the default."""
    [found] = load_accounts(log, [account])
    prefix = f"{account}:"
    billed = [prefix + n for page in log.keys(BILLING + prefix) for n in page if ":" not in n]
    histories = log.streams(map(billing_stream, {*billed, *found.contracts})).values()
    documents = find_documents(log, [n for each in histories for n in document_numbers(each)])
    recorded: list[Recorded[Billed | EntryPosted]] = [
        *documents.values(),
        *cast(list[Posting], log.stream(ledger_stream(account))),
    ]
    return sorted((entry_of(each, Policies([])) for each in recorded), key=lambda e: e.position)


def today(services: Services) -> date:
    return services.clock().astimezone(UTC).date()


def _post(
    services: Services, meta: CommandMeta, asked: Sequence[Movement]
) -> CommandResult[Posted]:
    movements = []
    for row, each in enumerate(asked):
        with blaming(row=row):
            movements.append(each.checked(reason=meta.reason))

    def decide(uow: UnitOfWork) -> Posted:
        names = list({each.account for each in movements})
        accounts = dict(zip(names, load_accounts(uow, names), strict=True))
        ledgers = uow.streams(map(ledger_stream, names))
        # One with no reference is named after its place in the account's ledger.
        references = [
            each.reference or f"{each.account}#{len(ledgers[ledger_stream(each.account)]) + 1}"
            for each in movements
        ]
        held = {name: each.event for name, each in find_postings(uow, references).items()}
        result = Posted(references=references)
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

    return execute(services, meta, decide, returns=Posted, content=lambda: ("post", movements))


def _entry(
    log: LogView, account: Account, asked: Movement, reference: str, day: date
) -> EntryPosted:
    if not account.exists:
        raise NotFound(f'There is no account "{account.id}".', field="account")
    if asked.currency not in (None, account.currency):
        message = f"Account {account.id} is kept in {account.currency}, not {asked.currency}."
        raise Invalid(message, field="currency")
    if asked.bill:
        bill = find_bills(log, [asked.bill]).get(asked.bill)
        if bill is None or bill.event.account != account.id:
            raise NotFound(f'Account {account.id} has no bill "{asked.bill}".', field="bill")
    return asked.entry(reference, account.currency, day, lambda: logged_entries(log, account.id))
