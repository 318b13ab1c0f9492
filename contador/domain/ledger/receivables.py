"""Goes through an account's entries, to find what is owed and what becomes of each write-off.

An entry that was reversed is passed over, and so nothing follows from it.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from contador.domain.core.money import NOTHING
from contador.domain.ledger.brought_forward import BroughtForward, start_of
from contador.domain.ledger.entries import Entry, Kind, balance_of, total, unreversed
from contador.domain.ledger.parts import DebtPart, DebtParts, written_off_on
from contador.domain.ledger.reissues import Aliases, in_steps
from contador.domain.ledger.settling import Settlement


class FollowUp(NamedTuple):
    """A write-back or a recovery. `write_off` and `follows`, its cause, are references."""

    kind: Kind
    write_off: str
    follows: str
    amount: Decimal
    day: date


class Receivables:
    """The follow-ups are worked out afresh, and `balance` counts those and not the posted ones.

    `recoverable` limits what is recovered of each write-off.
    """

    def __init__(
        self, entries: Sequence[Entry], recoverable: Mapping[str, Decimal] | None = None
    ) -> None:
        self.parts, self.balance = DebtParts(), NOTHING
        self.write_offs: dict[str, Entry] = {}
        self.follow_ups: list[FollowUp] = []
        self.credits: list[Entry] = []
        self._recoverable = None if recoverable is None else dict(recoverable)
        self.aliases: Aliases = {}
        self._last_carried_credit = date.min
        if start := start_of(entries):
            self._resume(start)
            entries = entries[1:]
        causes = (entry for entry in unreversed(entries) if entry.write_off is None)
        for step in in_steps(causes, self.aliases):
            self._add(step)

    @property
    def last_credit_day(self) -> date:
        return max([self._last_carried_credit, *(credit.day for credit in self.credits)])

    def settlement(self) -> Settlement:
        return Settlement(self.parts, self.credits)

    def _resume(self, start: BroughtForward) -> None:
        self.balance, self.credits = start.amount, list(start.credits)
        self.parts.resume(start.parts, start.stands_for)
        self.write_offs |= {entry.reference: entry for entry in start.write_offs}
        self.aliases |= start.aliases
        self._last_carried_credit = start.last_credit_day

    def _add(self, step: list[Entry]) -> None:
        first = step[0]
        self.balance += balance_of(step)
        if first.is_document:
            self._add_documents(step)
        elif first.kind is Kind.WRITE_OFF:
            self._write_off(first)
        elif first.amount > 0:
            self.parts.add_charge(first)
        elif first.amount < 0:
            self._recover_on_named_bill(first)
            self.credits.append(first)
        if self.write_offs and self.balance < 0:
            day = max(first.day, self.last_credit_day)
            self._recover(self.parts.live(), -self.balance, first.reference, day)

    def _add_documents(self, documents: list[Entry]) -> None:
        by_contract: defaultdict[str | None, list[Entry]] = defaultdict(list)
        for entry in documents:
            by_contract[entry.contract].append(entry)
            if entry.kind is Kind.BILL and entry.amount < 0:
                self.credits.append(entry)
            elif entry.kind is Kind.CREDIT_NOTE and entry.amount > 0:
                self.credits = [
                    credit
                    for credit in self.credits
                    if not (credit.is_document and credit.reference == entry.bill)
                ]
        for own in by_contract.values():
            for write_off, fall in self.parts.add_documents(own).items():
                note = next(entry for entry in own if entry.kind is Kind.CREDIT_NOTE)
                self._follow(Kind.WRITE_BACK, write_off, note.reference, fall, note.day)

    def _write_off(self, entry: Entry) -> None:
        """Lay it on the debts that it names. What it finds no debt for is written back."""
        self.write_offs[entry.reference] = entry
        outstanding = self.settlement().outstanding
        shares = [(self.parts.of_debt(debt), amount) for debt, amount in entry.debts.items()]
        if not shares:  # The first release did not record them.
            shares = [(self._named(entry.bill) if entry.bill else self.parts.live(), -entry.amount)]
        unplaced = NOTHING
        for parts, amount in shares:
            unpaid = [(part, outstanding[part]) for part in parts]
            # A payment dated ahead has settled some of it here, but did not count on the day.
            paid = [(part, part.collectable - outstanding[part]) for part in parts]
            for part, room in (*unpaid, *paid) if entry.debts else unpaid:
                if placed := min(amount, room):
                    before = part.written_off.get(entry.reference, NOTHING)
                    part.written_off[entry.reference] = before + placed
                    amount -= placed
            unplaced += amount
        if unplaced:
            self._follow(Kind.WRITE_BACK, entry.reference, entry.reference, unplaced, entry.day)

    def _recover_on_named_bill(self, credit: Entry) -> None:
        """It first settles what is still outstanding on that bill."""
        if self.write_offs and credit.bill and written_off_on(parts := self._named(credit.bill)):
            outstanding = self.settlement().outstanding
            beyond = -credit.amount - total(outstanding[part] for part in parts)
            self._recover(parts, beyond, credit.reference, credit.day)

    def _named(self, number: str) -> list[DebtPart]:
        live = self.parts.live()
        own = [part for part in live if number in part.bills]
        others = (part for part in live if number not in part.bills)
        return own + [part for part in others if number in self.parts.bills_succeeded(part)]

    def _recover(self, parts: list[DebtPart], most: Decimal, follows: str, day: date) -> None:
        for part in parts:
            for write_off, standing in part.written_off.items():
                amount = min(standing, most)
                if self._recoverable is not None:
                    amount = min(amount, self._recoverable.get(write_off, NOTHING))
                if amount > 0:
                    part.written_off[write_off] -= amount
                    most -= amount
                    if self._recoverable is not None:
                        self._recoverable[write_off] -= amount
                    self._follow(Kind.RECOVERY, write_off, follows, amount, day)

    def _follow(self, kind: Kind, write_off: str, follows: str, amount: Decimal, day: date) -> None:
        self.balance += amount
        day = max(day, self.write_offs[write_off].day)
        self.follow_ups.append(FollowUp(kind, write_off, follows, amount, day))
