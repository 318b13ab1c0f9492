"""Double entry: the chart of accounts, and the entry that each bill or movement of money posts."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto
from functools import reduce

from msgspec import Struct, structs

from contador.domain.billing.bills import Billed, CreditNoteIssued, opposite
from contador.domain.billing.policies import Policies
from contador.domain.core.events import Bearing, Event, Recorded, event
from contador.domain.core.messages import Message, message
from contador.domain.core.money import ARITHMETIC, NOTHING
from contador.domain.core.periods import DAY
from contador.domain.tariffs.revisions import market_of

LEDGERS = "ledger/"

RECEIVABLE, CASH, DEPOSITS, WRITE_OFFS = "receivable", "cash", "deposits", "write_offs"
ADJUSTMENTS = "revenue:adjustment"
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


@event("entry.posted")
class EntryPosted(Event, frozen=True):
    """Any entry but a bill's. It names its two sides, so that no later rule can change them.

    A reversal has the reference of the entry that it undoes, whose position is `reverses`.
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
    note cancels, that a bill replaces, or that a movement names.
    """

    position: int
    account: str
    kind: Kind
    day: date
    reference: str
    currency: str
    postings: dict[str, Decimal]
    due: date | None = None
    market: str | None = None
    bill: str | None = None
    reverses: int | None = None
    reason: str | None = None

    @property
    def amount(self) -> Decimal:
        """What it adds to the customer's debt."""
        return self.postings.get(RECEIVABLE, NOTHING)


def entry_of(recorded: Recorded[Billed | EntryPosted], policies: Policies) -> Entry:
    fact = recorded.event
    if isinstance(fact, EntryPosted):
        return Entry(
            position=recorded.position,
            account=fact.account,
            kind=fact.kind,
            day=fact.day,
            reference=fact.reference,
            currency=fact.currency,
            postings={fact.debit: fact.amount, fact.credit: opposite(fact.amount)},
            bill=fact.bill,
            reverses=fact.reverses,
            reason=recorded.reason,
        )
    market = market_of(fact.bill.tariff)
    due: date | None
    earlier: str | None
    if isinstance(fact, CreditNoteIssued):
        kind, due, earlier = Kind.CREDIT_NOTE, None, fact.cancels
    else:
        days = policies.of(market, before=recorded.position).days_to_pay or 0
        kind, due, earlier = Kind.BILL, fact.dated + DAY * days, getattr(fact, "replaces", None)
    postings = {RECEIVABLE: total([fact.bill.total])}
    for line in fact.bill.lines:
        name = f"{_HEADINGS.get(line.category, line.category)}:{line.code}"
        postings[name] = ARITHMETIC.subtract(postings.get(name, NOTHING), line.amount)
    return Entry(
        position=recorded.position,
        account=fact.account,
        kind=kind,
        day=fact.dated,
        reference=fact.number,
        currency=fact.bill.currency,
        postings=postings,
        due=due,
        market=market,
        bill=earlier,
        reason=recorded.reason,
    )


def total(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(ARITHMETIC.add, amounts, NOTHING)


def balance_of(entries: Iterable[Entry], name: str = RECEIVABLE) -> Decimal:
    """A ledger account's debits less its credits."""
    return total(entry.postings.get(name, NOTHING) for entry in entries)
