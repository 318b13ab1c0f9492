"""What must be true of the books in any log that Contador wrote. It reads no projection."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from contador.adapters.log.store import History, LogView
from contador.application.billing.bills import find_bills
from contador.domain.billing.bills import (
    BILLING,
    Billed,
    CreditNoteIssued,
    PeriodBilled,
    PeriodReleased,
    bill_number,
    billing_stream,
    document_numbers,
    live_claims,
)
from contador.domain.core.money import NOTHING
from contador.domain.ledger.entries import (
    DEPOSITS,
    LEDGERS,
    EntryPosted,
    Kind,
    ledger_stream,
    total,
)


class Violation(NamedTuple):
    position: int
    message: str


def ledger_violations(log: LogView) -> Iterator[Violation]:
    """Every broken invariant, with the position of the event that breaks it."""
    yield from _documents(log)
    for contracts in log.keys(BILLING):
        for history in log.streams(map(billing_stream, contracts)).values():
            yield from _claims(history)
    for accounts in log.keys(LEDGERS):
        for history in log.streams(map(ledger_stream, accounts)).values():
            yield from _movements(history)


def _documents(log: LogView) -> Iterator[Violation]:
    counts: Counter[str] = Counter()
    for page in log.pages(Billed):
        notes = [each.event for each in page if isinstance(each.event, CreditNoteIssued)]
        cancelled = find_bills(log, [each.cancels for each in notes])
        claims = log.streams(billing_stream(each.event.contract) for each in page)
        for each in page:
            fact, series = each.event, each.event.number.rpartition("-")[0]
            counts[series] += 1
            if fact.number != (expected := bill_number(series, counts[series])):
                yield Violation(each.position, f"{fact.number} stands where {expected} should.")
                count = fact.number.rpartition("-")[2]
                counts[series] = int(count) if count.isdecimal() else counts[series]
            if (lines := total(line.amount for line in fact.bill.lines)) != fact.bill.total:
                message = f"The lines of {fact.number} add up to {lines}, not {fact.bill.total}."
                yield Violation(each.position, message)
            if fact.number not in document_numbers(claims[billing_stream(fact.contract)]):
                message = f"{fact.number} is not among the documents of {fact.contract}."
                yield Violation(each.position, message)
            if isinstance(fact, CreditNoteIssued):
                bill = cancelled.get(fact.cancels)
                if not bill or bill.event.bill.mirrored(fact.bill.issued) != fact.bill:
                    yield Violation(each.position, f"{fact.number} does not mirror {fact.cancels}.")


def _claims(history: History) -> Iterator[Violation]:
    live: dict[str, int] = {}
    for each in history:
        if isinstance(each.event, PeriodBilled):
            live[each.event.number] = each.position
        elif isinstance(each.event, PeriodReleased) and not live.pop(each.event.number, None):
            yield Violation(each.position, f"{each.event.number} is cancelled, but was not live.")
    for first, second in pairwise(live_claims(history)):
        if second.period.start < first.period.until:
            message = f"{first.number} and {second.number} both bill {second.period.start}."
            yield Violation(max(live[first.number], live[second.number]), message)


def _movements(history: History) -> Iterator[Violation]:
    standing: dict[int, EntryPosted] = {}
    references: set[str] = set()
    deposit: Decimal = NOTHING
    for each in history:
        if not isinstance(fact := each.event, EntryPosted):
            continue
        if fact.debit == fact.credit:
            yield Violation(each.position, f"The entry {fact.reference} has only one side.")
        if fact.reverses is None:
            if fact.reference in references:
                yield Violation(each.position, f"The reference {fact.reference} is posted twice.")
            standing[each.position] = fact
            references.add(fact.reference)
        else:
            original = standing.pop(fact.reverses, None)
            if not original or original.reversed(fact.reverses, fact.day, fact.kind) != fact:
                message = f"The reversal of {fact.reference} mirrors no entry that stood."
                yield Violation(each.position, message)
            if fact.kind is Kind.RETRACTION:
                references.discard(fact.reference)
        deposit += fact.amount * ((fact.credit == DEPOSITS) - (fact.debit == DEPOSITS))
        if deposit < 0 and fact.debit == DEPOSITS:
            yield Violation(each.position, f"The deposit of account {fact.account} is below zero.")
