"""Debts in parts, each with its own due date, and how the parts pass to a reissued bill."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from contador.domain.core.money import NOTHING
from contador.domain.ledger.entries import Entry, Kind, total


@dataclass(slots=True, kw_only=True, eq=False)
class DebtPart:
    """So much of a debt as has been owed since one day.

    `place` is the day and position of the entry that first asked for it. `bills` are those that it
    has been on. `written_off` has an amount for each write-off's reference.
    """

    debt: Entry
    amount: Decimal
    due: date
    place: tuple[date, int]
    bills: frozenset[str] = frozenset()
    written_off: dict[str, Decimal] = field(default_factory=dict)

    @property
    def collectable(self) -> Decimal:
        return self.amount - total(self.written_off.values())

    def hand_on(self, amount: Decimal, bill: Entry) -> "DebtPart":
        """Move some of it to a new bill. What is written off is the last to go."""
        written_off = take_written_off([self], amount - self.collectable)
        self.amount -= amount
        return replace(
            self,
            debt=bill,
            amount=amount,
            due=min(self.due, bill.due_day),
            place=min(self.place, (bill.day, bill.position)),
            bills=self.bills | {bill.reference},
            written_off=written_off,
        )


def take_written_off(parts: Iterable[DebtPart], most: Decimal) -> dict[str, Decimal]:
    """Make up to so much of some parts collectable again. Returns it by write-off."""
    taken: dict[str, Decimal] = {}
    for part in parts:
        for write_off, standing in part.written_off.items():
            if (amount := min(standing, most)) > 0:
                part.written_off[write_off] -= amount
                taken[write_off] = taken.get(write_off, NOTHING) + amount
                most -= amount
    return taken


def written_off_on(parts: Iterable[DebtPart]) -> Decimal:
    return total(amount for part in parts for amount in part.written_off.values())


def oldest_first(parts: Iterable[DebtPart]) -> list[DebtPart]:
    return sorted(parts, key=lambda part: (part.place, part.debt.position))


class DebtParts:
    """The parts of an account's live debts, as its entries are added in the order of the log."""

    def __init__(self) -> None:
        # By position, the earliest due date that each bill had when it was issued.
        self.first_dues: dict[int, date] = {}
        self._by_debt: dict[int, list[DebtPart]] = {}
        self._bills: dict[str, Entry] = {}
        # For each bill, itself and the cancelled bills whose days it took over.
        self.stands_for: dict[str, set[str]] = {}
        self._cancelled: defaultdict[str | None, list[Entry]] = defaultdict(list)

    def live(self) -> list[DebtPart]:
        return oldest_first(part for parts in self._by_debt.values() for part in parts)

    def of_debt(self, position: int) -> list[DebtPart]:
        return oldest_first(self._by_debt.get(position, ()))

    def bills_succeeded(self, part: DebtPart) -> set[str]:
        """The bill that a part is on, and those whose days that one took over."""
        return self.stands_for[part.debt.reference] if part.debt.kind is Kind.BILL else set()

    def resume(self, parts: Iterable[DebtPart], stands_for: Mapping[str, set[str]]) -> None:
        """Start with parts that were carried forward. Later entries only settle them."""
        self.stands_for |= stands_for
        for part in parts:
            self._by_debt.setdefault(part.debt.position, []).append(part)

    def add_charge(self, entry: Entry) -> None:
        self._by_debt[entry.position] = [_new_part(entry, entry.amount)]

    def add_documents(self, documents: Sequence[Entry]) -> dict[str, Decimal]:
        """Add one contract's documents of one transaction. Returns what falls of each write-off.

        A write-off falls by as much as the cancelled bills' total does.
        """
        bills = [entry for entry in documents if entry.kind is Kind.BILL]
        bills.sort(key=lambda bill: (bill.period, bill.position))
        released = self._cancel(entry for entry in documents if entry.kind is Kind.CREDIT_NOTE)
        written_off = written_off_on(released)
        for bill in bills:
            self._open(bill)
        self._draw(bills, released, same_days=True)
        self._draw(bills, released, same_days=False)
        for bill in bills:
            if (increase := self._lacking(bill)) > 0:
                self._by_debt[bill.position].append(_new_part(bill, increase))
            dues = (part.due for part in self._by_debt[bill.position])
            self.first_dues[bill.position] = min(dues, default=bill.due_day)

        reissued = [part for bill in bills for part in self._by_debt[bill.position]]
        decrease = -total(entry.amount for entry in documents)
        fall = max(min(written_off, decrease), written_off_on(released))
        return take_written_off([*released, *reversed(oldest_first(reissued))], fall)

    def _cancel(self, notes: Iterable[Entry]) -> list[DebtPart]:
        parts = []
        for note in notes:
            if bill := self._bills.get(note.bill or ""):
                self._cancelled[bill.contract].append(bill)
                parts += self._by_debt.pop(bill.position, [])
        return oldest_first(parts)

    def _open(self, bill: Entry) -> None:
        self._bills[bill.reference], self._by_debt[bill.position] = bill, []
        self.stands_for[bill.reference] = {bill.reference}
        for earlier in self._cancelled[bill.contract]:
            if earlier.reference == bill.bill or _share_days(earlier, bill):
                self.stands_for[bill.reference] |= self.stands_for[earlier.reference]

    def _draw(self, bills: Sequence[Entry], pool: list[DebtPart], *, same_days: bool) -> None:
        for bill in bills:
            for part in pool:
                amount = min(part.amount, self._lacking(bill))
                if amount > 0 and (_share_days(part.debt, bill) or not same_days):
                    self._by_debt[bill.position].append(part.hand_on(amount, bill))

    def _lacking(self, bill: Entry) -> Decimal:
        return bill.amount - total(part.amount for part in self._by_debt[bill.position])


def _new_part(debt: Entry, amount: Decimal) -> DebtPart:
    bills = frozenset([debt.reference] if debt.kind is Kind.BILL else [])
    place = debt.day, debt.position
    return DebtPart(debt=debt, amount=amount, due=debt.due_day, place=place, bills=bills)


def _share_days(one: Entry, other: Entry) -> bool:
    days = other.period
    return bool(one.period and days and one.period.clip(days.start, days.until))
