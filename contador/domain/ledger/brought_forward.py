"""A balance brought forward: one entry that stands for all of an account's earlier ones.

Put before the entries that follow it, it gives the same balances, outstanding debts, limits and
follow-ups as the whole history, provided that it `holds_for` them.
"""

from collections.abc import Sequence
from datetime import date, timedelta

from contador.domain.ledger.entries import Entry, Kind
from contador.domain.ledger.parts import DebtPart
from contador.domain.ledger.reissues import Aliases, in_steps

# How much further back to try when one does not hold, before the whole history is read.
SECOND_TRY = timedelta(100)


class BroughtForward(Entry, frozen=True, kw_only=True):
    """It has the position of a movement, and that one's `version` and `hash` in its stream.

    Its day is the last on which anything before it is booked. `parts` are the debts that later
    entries may still settle, oldest first, and `credits` what was not spent on the others.
    `stands_for` has the bills whose days each of those took over, and `write_offs` what is written
    off of them.
    """

    version: int
    hash: bytes
    parts: list[DebtPart]
    credits: list[Entry]
    write_offs: list[Entry]
    stands_for: dict[str, set[str]]
    aliases: Aliases
    last_credit_day: date
    cancelled_until: date
    had_write_off: bool
    is_written_off: bool

    def holds_for(self, later: Sequence[Entry]) -> bool:
        """Whether later entries leave what it has settled as it is, whichever of them count."""
        references = {entry.reference for entry in later if entry.reverses is None}
        bills = {entry.reference for entry in later if entry.kind is Kind.BILL}
        return all(self._allows(entry, references, bills) for entry in later) and not (
            self.is_written_off and self._may_recover(later)
        )

    def _allows(self, entry: Entry, references: set[str], bills: set[str]) -> bool:
        if entry.reverses is not None:
            return entry.reverses > self.position
        if entry.write_off:
            return entry.write_off in references
        if entry.is_document and entry.recorded_at <= self.recorded_at:
            return False  # The documents of one transaction are taken together.
        if entry.kind is Kind.WRITE_OFF:
            return min(entry.debts, default=0) > self.position
        if entry.bill and entry.bill not in bills and not self._may_be_named(entry.named_bill):
            return False
        if entry.kind is Kind.CREDIT_NOTE:
            return True
        if entry.period and entry.period.start < self.cancelled_until:
            return False
        # Credits are spent, and debts settled, in the order of their days.
        if entry.amount < 0:
            return entry.day >= self.last_credit_day
        return not (entry.amount and self.parts) or entry.day >= self.parts[-1].place[0]

    def _may_be_named(self, number: str | None) -> bool:
        """Whether a bill was carried, and is as it was issued."""
        return any(
            part.bills == {number} == self.stands_for[part.debt.reference] and not part.written_off
            for part in self.parts
            if part.debt.kind is Kind.BILL
        )

    def _may_recover(self, later: Sequence[Entry]) -> bool:
        """Whether the account is ever in credit, if only what lowers its balance is counted."""
        lowest = self.amount
        causes = (entry for entry in later if entry.reverses is None and not entry.write_off)
        for step in in_steps(causes, dict(self.aliases)):
            lowest += sum(entry.amount for entry in step if entry.is_document or entry.amount < 0)
            if lowest < 0:
                return True
        return False


def start_of(entries: Sequence[Entry]) -> BroughtForward | None:
    """The balance with which some entries start, unless they are a whole history."""
    return entries[0] if entries and isinstance(entries[0], BroughtForward) else None


def is_sufficient(entries: Sequence[Entry]) -> bool:
    """Whether some entries give what their account's whole history would."""
    start = start_of(entries)
    return start is None or start.holds_for(entries[1:])
