"""A period's revenue, taxes and cash, with the control totals that prove them."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from msgspec import Struct, field

from contador.domain.billing.bills import Billed, CreditNoteIssued, opposite
from contador.domain.core.messages import Message, message
from contador.domain.core.money import NOTHING
from contador.domain.ledger.entries import (
    ADJUSTMENTS,
    CASH,
    DEPOSITS,
    RECOVERIES,
    WRITE_OFFS,
    EntryPosted,
    postings_of,
    total,
)
from contador.domain.ledger.series import SeriesControl


class CodeAmount(Struct, frozen=True):
    """The sum of the lines with one code, on bills less credit notes."""

    code: str
    amount: Decimal


class Controls(Struct, frozen=True, kw_only=True):
    """`movements` is what the period's figures add to the receivable, by their other sides."""

    bills: int
    bills_total: Decimal
    credit_notes: int
    credit_notes_total: Decimal
    documents_total: Decimal
    lines_total: Decimal
    opening_receivable: Decimal
    movements: Decimal
    closing_receivable: Decimal
    debits: Decimal
    credits: Decimal

    def failures(self, currency: str) -> Iterable[Message]:
        if self.documents_total != self.lines_total:
            yield message(
                "ledger.control.lines",
                currency=currency,
                documents=self.documents_total,
                lines=self.lines_total,
            )
        if self.opening_receivable + self.movements != self.closing_receivable:
            yield message(
                "ledger.control.receivable",
                currency=currency,
                opening=self.opening_receivable,
                movements=self.movements,
                closing=self.closing_receivable,
            )
        if self.debits != self.credits:
            yield message(
                "ledger.control.sides", currency=currency, debits=self.debits, credits=self.credits
            )


class CurrencyRevenue(Struct, frozen=True, kw_only=True):
    """Each figure is net of reversals. `write_offs` is net of write-backs, and `cash` of refunds.

    `other` has the lines of any category that an operator's tariff adds, as CATEGORY:CODE.
    """

    currency: str
    revenue: list[CodeAmount]
    revenue_total: Decimal
    taxes: list[CodeAmount]
    levies: list[CodeAmount]
    other: list[CodeAmount]
    adjustments: Decimal
    write_offs: Decimal
    recoveries: Decimal
    cash: Decimal
    deposits: Decimal
    controls: Controls


class RevenueReport(Struct, frozen=True, kw_only=True):
    """What was booked on some days. It is `closed` if all of them are, and so cannot change."""

    start: date | None = field(name="from")
    until: date
    closed: bool
    ok: bool
    currencies: list[CurrencyRevenue]
    series: list[SeriesControl]
    failures: list[Message]


class RevenueTally:
    """Adds up one currency. The receivable at each end is given, and the rest comes from events."""

    def __init__(self) -> None:
        self.opening = self.closing = NOTHING
        self._bills, self._credit_notes = _Count(), _Count()
        self._lines: defaultdict[tuple[str, str], Decimal] = defaultdict(lambda: NOTHING)
        self._moved: defaultdict[str, Decimal] = defaultdict(lambda: NOTHING)
        self._debits = self._credits = NOTHING

    def add(self, fact: Billed | EntryPosted) -> None:
        postings = postings_of(fact)
        self._debits += total(amount for amount in postings.values() if amount > 0)
        self._credits -= total(amount for amount in postings.values() if amount < 0)
        if isinstance(fact, EntryPosted):
            for name, amount in postings.items():
                self._moved[name] += amount
            return
        count = self._credit_notes if isinstance(fact, CreditNoteIssued) else self._bills
        count.documents += 1
        count.total += fact.bill.total
        for line in fact.bill.lines:
            self._lines[line.category, line.code] += line.amount

    def result(self, currency: str) -> CurrencyRevenue:
        moved, lines = self._moved, total(self._lines.values())
        other_sides = total(moved[name] for name in _OTHER_SIDES)
        revenue = self._of_category("revenue")
        return CurrencyRevenue(
            currency=currency,
            revenue=revenue,
            revenue_total=total(line.amount for line in revenue),
            taxes=self._of_category("tax"),
            levies=self._of_category("levy"),
            other=[
                CodeAmount(f"{category}:{code}", amount)
                for (category, code), amount in sorted(self._lines.items())
                if category not in ("revenue", "tax", "levy")
            ],
            adjustments=opposite(moved[ADJUSTMENTS]),
            write_offs=moved[WRITE_OFFS],
            recoveries=opposite(moved[RECOVERIES]),
            cash=moved[CASH],
            deposits=opposite(moved[DEPOSITS]),
            controls=Controls(
                bills=self._bills.documents,
                bills_total=self._bills.total,
                credit_notes=self._credit_notes.documents,
                credit_notes_total=self._credit_notes.total,
                documents_total=self._bills.total + self._credit_notes.total,
                lines_total=lines,
                opening_receivable=self.opening,
                movements=lines - other_sides,
                closing_receivable=self.closing,
                debits=self._debits,
                credits=self._credits,
            ),
        )

    def _of_category(self, wanted: str) -> list[CodeAmount]:
        lines = sorted(self._lines.items())
        return [
            CodeAmount(code, amount) for (category, code), amount in lines if category == wanted
        ]


_OTHER_SIDES = (ADJUSTMENTS, WRITE_OFFS, RECOVERIES, CASH, DEPOSITS)


class _Count(Struct):
    documents: int = 0
    total: Decimal = NOTHING
