"""What is true of bills and the ledger in any log that Contador wrote.

A check of the whole log reads no projection.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from contador.adapters.log.store import History, LogView
from contador.application.audit.streams import claims_to_check, movements_to_check
from contador.application.billing.bills import find_bills
from contador.domain.billing.bills import (
    Billed,
    CreditNoteIssued,
    PeriodBilled,
    PeriodReleased,
    SeriesAdvanced,
    bill_number,
    billing_stream,
    document_numbers,
    live_claims,
    series_stream,
)
from contador.domain.core.events import Event, Recorded
from contador.domain.core.messages import Message, message
from contador.domain.core.money import NOTHING
from contador.domain.ledger.closings import CLOSINGS, BooksClosed
from contador.domain.ledger.entries import (
    DEPOSITS,
    FREES_REFERENCE,
    EntryPosted,
    Kind,
    total,
)


class Violation(NamedTuple):
    position: int
    message: Message


def ledger_violations(log: LogView, after: int = 0) -> Iterator[Violation]:
    """Every broken invariant, with the position of the event that breaks it.

    The events up to the position `after` are taken to break none.
    """
    yield from _documents(log, after)
    for history in claims_to_check(log, after):
        yield from _claims(history)
    moves: History = []
    for history in movements_to_check(log, after):
        yield from _movements(history)
        yield from _follow_ups(history)
        moves += (r for r in history if r.position > after and _is_half_a_move(r))
    yield from _moves(moves)
    yield from _closings(log.stream(CLOSINGS))


def _documents(log: LogView, after: int) -> Iterator[Violation]:
    counts: dict[str, int] = {}
    for page in log.pages(Billed, after=after):
        notes = [
            recorded.event for recorded in page if isinstance(recorded.event, CreditNoteIssued)
        ]
        cancelled = find_bills(log, [note.cancels for note in notes])
        claims = log.streams_after({billing_stream(r.event.contract) for r in page}, after)
        for recorded in page:
            fact, position, number = recorded.event, recorded.position, recorded.event.number
            series, _, count = number.rpartition("-")
            if series not in counts:
                counts[series] = _last_number(log, series, after)
            counts[series] += 1
            if number != (expected := bill_number(series, counts[series])):
                fault = message("audit.ledger.out_of_sequence", number=number, expected=expected)
                yield Violation(position, fault)
                counts[series] = int(count) if count.isdecimal() else counts[series]
            if (lines := total(line.amount for line in fact.bill.lines)) != fact.bill.total:
                fault = message(
                    "audit.ledger.wrong_total", number=number, lines=lines, total=fact.bill.total
                )
                yield Violation(position, fault)
            if number not in document_numbers(claims.get(billing_stream(fact.contract), ())):
                fault = message("audit.ledger.unclaimed", number=number, contract=fact.contract)
                yield Violation(position, fault)
            if isinstance(fact, CreditNoteIssued):
                bill = cancelled.get(fact.cancels)
                if not bill or bill.event.bill.mirrored(fact.bill.issued) != fact.bill:
                    fault = message("audit.ledger.not_a_mirror", number=number, bill=fact.cancels)
                    yield Violation(position, fault)


def _last_number(log: LogView, series: str, position: int) -> int:
    last = LogView(log.log, position).last(series_stream(series))
    return last.event.last if last and isinstance(last.event, SeriesAdvanced) else 0


def _claims(history: History) -> Iterator[Violation]:
    live: dict[str, int] = {}
    for recorded in history:
        if isinstance(recorded.event, PeriodBilled):
            live[recorded.event.number] = recorded.position
        elif isinstance(recorded.event, PeriodReleased) and not live.pop(
            recorded.event.number, None
        ):
            yield Violation(
                recorded.position,
                message("audit.ledger.cancelled_but_not_live", number=recorded.event.number),
            )
    for first, second in pairwise(live_claims(history)):
        if second.period.start < first.period.until:
            fault = message(
                "audit.ledger.billed_twice",
                first=first.number,
                second=second.number,
                day=second.period.start,
            )
            yield Violation(max(live[first.number], live[second.number]), fault)


def _movements(history: History) -> Iterator[Violation]:
    standing: dict[int, EntryPosted] = {}
    references: set[str] = set()
    deposit: Decimal = NOTHING
    for recorded in history:
        if not isinstance(fact := recorded.event, EntryPosted):
            continue
        if fact.debit == fact.credit:
            fault = message("audit.ledger.one_sided", reference=fact.reference)
            yield Violation(recorded.position, fault)
        if fact.reverses is None:
            if fact.reference in references:
                fault = message("audit.ledger.posted_twice", reference=fact.reference)
                yield Violation(recorded.position, fault)
            standing[recorded.position] = fact
            references.add(fact.reference)
        else:
            original = standing.pop(fact.reverses, None)
            if not original or original.reversed(fact.reverses, fact.day, fact.kind) != fact:
                fault = message("audit.ledger.reverses_nothing", reference=fact.reference)
                yield Violation(recorded.position, fault)
            if fact.kind in FREES_REFERENCE:
                references.discard(fact.reference)
        if fact.credit == DEPOSITS:
            deposit += fact.amount
        if fact.debit == DEPOSITS:
            deposit -= fact.amount
            if deposit < 0:
                fault = message("audit.ledger.negative_deposit", account=fact.account)
                yield Violation(recorded.position, fault)


def _follow_ups(history: History) -> Iterator[Violation]:
    """No more is written back or recovered than a write-off that stands gave up."""
    facts = {r.position: r.event for r in history if isinstance(r.event, EntryPosted)}
    undone = {fact.reverses for fact in facts.values()}
    left: dict[str, Decimal] = {}
    for position, fact in facts.items():
        if position in undone or fact.reverses is not None:
            continue
        if fact.kind is Kind.WRITE_OFF:
            left[fact.reference] = fact.amount
        elif fact.write_off:
            left[fact.write_off] = left.get(fact.write_off, NOTHING) - fact.amount
            if left[fact.write_off] < 0:
                fault = message(
                    "audit.ledger.exceeds_write_off",
                    reference=fact.reference,
                    write_off=fact.write_off,
                )
                yield Violation(position, fault)


def _is_half_a_move(recorded: Recorded[Event]) -> bool:
    fact = recorded.event
    return isinstance(fact, EntryPosted) and (
        fact.kind is Kind.PAYMENT_MOVED or (fact.kind is Kind.PAYMENT and bool(fact.moved_from))
    )


def _moves(halves: History) -> Iterator[Violation]:
    """A payment leaves one account and reaches another in one transaction, and unchanged."""
    unmatched: dict[tuple[object, ...], Violation] = {}
    for recorded in halves:
        if isinstance(fact := recorded.event, EntryPosted):
            payment = recorded.at, fact.reference, fact.day, fact.amount, fact.currency
            if not unmatched.pop(payment, None):
                fault = message("audit.ledger.half_moved", reference=fact.reference)
                unmatched[payment] = Violation(recorded.position, fault)
    yield from sorted(unmatched.values(), key=lambda violation: violation.position)


def _closings(history: History) -> Iterator[Violation]:
    reached = date.min
    for recorded in history:
        if isinstance(fact := recorded.event, BooksClosed):
            if fact.until <= reached:
                fault = message("audit.ledger.closed_backwards", until=fact.until, reached=reached)
                yield Violation(recorded.position, fault)
            reached = max(reached, fact.until)
