"""One account's entries, made by hand, with the follow-ups that the ledger would post."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from msgspec import structs

from contador.domain.billing.policies import Policies
from contador.domain.core.periods import Period
from contador.domain.ledger.ageing import aged_balance
from contador.domain.ledger.debts import live_entries
from contador.domain.ledger.entries import FOLLOW_UP_SIDES, SIDES, Entry, Kind, balance_of
from contador.domain.ledger.follow_ups import follow_up_changes
from contador.domain.ledger.limits import limit_of

TODAY = date(2026, 12, 1)


def month(first, until=None):
    return Period(date(2026, first, 1), date(2026, until or first + 1, 1))


class Ledger:
    """A bill is dated on the day after its period, and a correction today. Each is due in 20."""

    def __init__(self):
        self.entries, self._added, self.contract = [], [], "A:1"

    def bill(self, number, amount, period, day=None):
        self._bill(number, amount, period, day or period.until)
        self._commit(follow=True)

    def correct(self, cancelled, *bills, day=TODAY, follow=True):
        """Each new bill is its number, its amount and its period."""
        for number in cancelled:
            old = self.named(number)
            about = {"bill": number, "contract": old.contract, "period": old.period}
            self._add(Kind.CREDIT_NOTE, f"CN-{number}", _mirror(old), day, **about)
        for bill in bills:
            self._bill(*bill, day)
        self._commit(follow=follow)

    def post(self, kind, reference, amount=None, *, bill=None, day=TODAY):
        debts = {}
        if kind in (Kind.WRITE_OFF, Kind.REFUND):
            limit = limit_of(kind, bill, self.entries, TODAY)
            amount = limit.allow(amount and Decimal(amount), account="A", bill=bill)
            debts = limit.shared_out(amount)
        self._add(kind, reference, _sides(SIDES[kind], amount), day, bill=bill, debts=debts)
        self._commit()

    def pay(self, reference, amount, **options):
        self.post(Kind.PAYMENT, reference, amount, **options)

    def write_off(self, reference="W", amount=None, **options):
        self.post(Kind.WRITE_OFF, reference, amount, **options)

    def reverse(self, reference, day=TODAY):
        original = self.named(reference)
        self._reverse(original, max(day, original.day))
        self._commit()

    def named(self, reference):
        return next(entry for entry in self.entries if entry.reference == reference)

    def live(self, *kinds):
        return [entry for entry in live_entries(self.entries) if entry.kind in kinds]

    def total(self, name="receivable"):
        return balance_of(self.entries, name)

    def aged(self, on=TODAY):
        return aged_balance("A", "EUR", self.entries, Policies([]), on)

    def outstanding(self):
        return {debt.reference: debt.outstanding for debt in self.aged().debts if debt.outstanding}

    def dues(self):
        """Each unpaid part's bill, month and day, and amount."""
        parts = ((debt, part) for debt in self.aged().debts for part in debt.parts)
        return [(d.reference, f"{p.due:%m-%d}", p.outstanding) for d, p in parts if p.outstanding]

    def _bill(self, number, amount, period, day):
        postings = _sides(("receivable", "revenue:energy"), amount)
        about = {"due": day + timedelta(20), "contract": self.contract, "period": period}
        self._add(Kind.BILL, number, postings, day, **about)

    def _add(self, kind, reference, postings, day, **more):
        entry = Entry(
            position=len(self.entries) + len(self._added) + 1,
            recorded_at=datetime.fromtimestamp(len(self.entries), UTC),
            account="A",
            kind=kind,
            day=day,
            booked=day,
            reference=reference,
            currency="EUR",
            postings=postings,
        )
        self._added.append(structs.replace(entry, **more))

    def _reverse(self, entry, day):
        about = {"reverses": entry.position, "write_off": entry.write_off, "follows": entry.follows}
        self._add(Kind.REVERSAL, entry.reference, _mirror(entry), day, **about)

    def _commit(self, follow=True):
        to_reverse, to_post = follow_up_changes(self.entries, self._added) if follow else ({}, [])
        for position, day in to_reverse.items():
            self._reverse(self.entries[position - 1], day)
        for kind, write_off, follows, amount, day in to_post:
            reference = f"A#{len(self.entries) + len(self._added)}"
            postings = _sides(FOLLOW_UP_SIDES[kind], amount)
            self._add(kind, reference, postings, day, write_off=write_off, follows=follows)
        self.entries += self._added
        self._added = []


def _sides(names, amount):
    debit, credit = names
    return {debit: Decimal(amount), credit: -Decimal(amount)}


def _mirror(entry):
    return {name: -amount for name, amount in entry.postings.items()}
