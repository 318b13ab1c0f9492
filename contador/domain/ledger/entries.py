"""Double entry: the chart of accounts, and the entry that each bill or movement of money posts."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal, localcontext
from enum import StrEnum, auto
from functools import cache, reduce

from msgspec import Struct, structs

from contador.domain.billing.bills import Billed, CreditNoteIssued, opposite
from contador.domain.billing.policies import Policies
from contador.domain.core.events import Bearing, Event, Recorded, event
from contador.domain.core.messages import Message, message
from contador.domain.core.money import ARITHMETIC, NOTHING
from contador.domain.core.periods import DAY, Period
from contador.domain.ledger.closings import Closings
from contador.domain.tariffs.revisions import market_of

LEDGERS = "ledger/"

RECEIVABLE, CASH, DEPOSITS, WRITE_OFFS = "receivable", "cash", "deposits", "write_offs"
ADJUSTMENTS, RECOVERIES = "revenue:adjustment", "recoveries"
# A line is credited to the heading of its category, under its code.
_HEADINGS = {"revenue": "revenue", "tax": "taxes_payable", "levy": "levies_held"}


class Kind(StrEnum):
    BILL = auto()
    CREDIT_NOTE = auto()
    PAYMENT = auto()
    REFUND = auto()
    DEPOSIT = auto()
    DEPOSIT_RELEASE = auto()
    ADJUSTMENT = auto()
    WRITE_OFF = auto()
    REVERSAL = auto()
    # A reversal of what never happened. It frees the reference.
    RETRACTION = auto()
    # So much of a write-off as fell with its debt.
    WRITE_BACK = auto()
    # So much of a write-off as was paid after all.
    RECOVERY = auto()
    # The mirror of a payment that has gone to another account, with its reference.
    PAYMENT_MOVED = auto()

    @property
    def noun(self) -> Message:
        return message(f"ledger.kind.{self}")


# What each kind of movement debits and credits.
SIDES = {
    Kind.PAYMENT: (CASH, RECEIVABLE),
    Kind.REFUND: (RECEIVABLE, CASH),
    Kind.DEPOSIT: (CASH, DEPOSITS),
    Kind.DEPOSIT_RELEASE: (DEPOSITS, RECEIVABLE),
    Kind.ADJUSTMENT: (RECEIVABLE, ADJUSTMENTS),
    Kind.WRITE_OFF: (WRITE_OFFS, RECEIVABLE),
}
# The same for the follow-ups of a write-off, which no user posts.
FOLLOW_UP_SIDES = {
    Kind.WRITE_BACK: (RECEIVABLE, WRITE_OFFS),
    Kind.RECOVERY: (RECEIVABLE, RECOVERIES),
}
_DOCUMENTS = (Kind.BILL, Kind.CREDIT_NOTE)
FREES_REFERENCE = (Kind.RETRACTION, Kind.PAYMENT_MOVED)


@event("entry.posted")
class EntryPosted(Event, frozen=True):
    """Any entry but a bill's. It names its two sides, so that no later rule can change them.

    A reversal has the reference of the entry that it undoes, whose position is `reverses`.
    A write-off has in `debts` what it gives up of the debt at each position. A write-back or a
    recovery has the references of its `write_off` and of the entry that it `follows` from.
    A payment that was moved lists the accounts that it was `moved_from`.
    """

    bears_on = Bearing.NO_BILL

    account: str
    kind: Kind
    day: date
    reference: str
    currency: str
    amount: Decimal
    debit: str
    credit: str
    bill: str | None = None
    reverses: int | None = None
    debts: dict[int, Decimal] = {}
    write_off: str | None = None
    follows: str | None = None
    moved_from: list[str] = []

    @property
    def stream(self) -> str:
        return ledger_stream(self.account)

    def reversed(self, position: int, day: date, kind: Kind = Kind.REVERSAL) -> "EntryPosted":
        sides = {"debit": self.credit, "credit": self.debit}
        return structs.replace(self, kind=kind, day=day, reverses=position, **sides)


@event("reference.used")
class ReferenceUsed(Event, frozen=True):
    """Says whose ledger holds a reference, and stops two writers from both taking it."""

    bears_on = Bearing.NO_BILL

    reference: str
    account: str

    @property
    def stream(self) -> str:
        return reference_stream(self.reference)


def ledger_stream(account: str) -> str:
    return LEDGERS + account


def reference_stream(reference: str) -> str:
    return f"reference/{reference}"


class Entry(Struct, frozen=True, kw_only=True):
    """A bill, a credit note or a movement of money, as the ledger holds it.

    `postings` has an amount for each ledger account: debits positive, and credits negative.
    `reference` is a document's number, or a movement's reference. `bill` is the bill that a credit
    note cancels, that a bill replaces, or that a movement names. It is `booked` on its own `day`,
    unless that was closed. `due` is for what a bill asks for the first time.
    """

    position: int
    recorded_at: datetime
    account: str
    kind: Kind
    day: date
    booked: date
    reference: str
    currency: str
    postings: dict[str, Decimal]
    due: date | None = None
    market: str | None = None
    contract: str | None = None
    meter: str | None = None
    period: Period | None = None
    bill: str | None = None
    reverses: int | None = None
    debts: dict[int, Decimal] = {}
    write_off: str | None = None
    follows: str | None = None
    reason: str | None = None

    @property
    def days(self) -> set[date]:
        """Those that a bill or a credit note covers."""
        return set(self.period.each_day()) if self.period else set()

    @property
    def amount(self) -> Decimal:
        """What it adds to the customer's debt."""
        return self.postings.get(RECEIVABLE, NOTHING)

    @property
    def is_document(self) -> bool:
        return self.kind in _DOCUMENTS

    @property
    def due_day(self) -> date:
        return self.due or self.day

    @property
    def named_bill(self) -> str | None:
        return None if self.is_document else self.bill

    def counts_on(self, day: date) -> bool:
        """A document counts once it is issued, and a movement from its own day."""
        return self.is_document or self.day <= day


def entries_of(
    events: Iterable[Recorded[Billed | EntryPosted]],
    policies: Sequence[Recorded[Event]] = (),
    closings: Sequence[Recorded[Event]] = (),
) -> list[Entry]:
    """`policies` and `closings` are those streams."""
    changes, closed = [recorded.position for recorded in policies], Closings(closings)

    @cache
    def by_policy(market: str, count: int) -> timedelta:
        return DAY * (Policies(policies[:count]).of(market).days_to_pay or 0)

    def time_to_pay(market: str, position: int) -> timedelta:
        return by_policy(market, bisect_left(changes, position))

    with localcontext(ARITHMETIC):
        return [_entry(recorded, closed, time_to_pay) for recorded in events]


def _entry(
    recorded: Recorded[Billed | EntryPosted],
    closings: Closings,
    time_to_pay: Callable[[str, int], timedelta],
) -> Entry:
    fact, position = recorded.event, recorded.position
    if isinstance(fact, EntryPosted):
        return Entry(
            position=position,
            recorded_at=recorded.at,
            account=fact.account,
            kind=fact.kind,
            day=fact.day,
            booked=closings.booking_day(fact.day, position),
            reference=fact.reference,
            currency=fact.currency,
            postings=_postings(fact),
            bill=fact.bill,
            reverses=fact.reverses,
            debts=fact.debts,
            write_off=fact.write_off,
            follows=fact.follows,
            reason=recorded.reason,
        )
    market, day = market_of(fact.bill.tariff), fact.dated
    due: date | None
    earlier: str | None
    if isinstance(fact, CreditNoteIssued):
        kind, due, earlier = Kind.CREDIT_NOTE, None, fact.cancels
    else:
        kind, due = Kind.BILL, day + time_to_pay(market, position)
        earlier = getattr(fact, "replaces", None)
    return Entry(
        position=position,
        recorded_at=recorded.at,
        account=fact.account,
        kind=kind,
        day=day,
        booked=closings.booking_day(day, position),
        reference=fact.number,
        currency=fact.bill.currency,
        postings=_postings(fact),
        due=due,
        market=market,
        contract=fact.contract,
        meter=fact.meter,
        period=fact.bill.period,
        bill=earlier,
        reason=recorded.reason,
    )


def postings_of(fact: Billed | EntryPosted) -> dict[str, Decimal]:
    with localcontext(ARITHMETIC):
        return _postings(fact)


def _postings(fact: Billed | EntryPosted) -> dict[str, Decimal]:
    if isinstance(fact, EntryPosted):
        return {fact.debit: fact.amount, fact.credit: opposite(fact.amount)}
    postings, code, category = {RECEIVABLE: NOTHING + fact.bill.total}, None, None
    for line in fact.bill.lines:
        if line.code != code or line.category != category:  # A charge's bands come together.
            code, category = line.code, line.category
            name = _ledger_account(category, code)
            postings.setdefault(name, NOTHING)
        postings[name] -= line.amount
    return postings


@cache
def _ledger_account(category: str, code: str) -> str:
    return f"{_HEADINGS.get(category, category)}:{code}"


def unreversed(entries: Sequence[Entry]) -> list[Entry]:
    """The entries left when each reversal is struck out with what it undoes."""
    undone = {entry.reverses for entry in entries}
    return [entry for entry in entries if entry.reverses is None and entry.position not in undone]


def total(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(ARITHMETIC.add, amounts, NOTHING)


def balance_of(entries: Iterable[Entry], name: str = RECEIVABLE) -> Decimal:
    """A ledger account's debits less its credits."""
    return total(entry.postings.get(name, NOTHING) for entry in entries)
