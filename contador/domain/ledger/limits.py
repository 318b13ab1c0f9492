"""The most that can be refunded, released from a deposit or written off."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from contador.domain.core.errors import Conflict
from contador.domain.core.money import NOTHING
from contador.domain.ledger.entries import Entry, Kind, total, unreversed
from contador.domain.ledger.receivables import Receivables
from contador.domain.ledger.statements import deposit_held

# These cannot exceed what the account has, and take all of it by default.
LIMITED = (Kind.REFUND, Kind.DEPOSIT_RELEASE, Kind.WRITE_OFF)


class Limit(NamedTuple):
    """`name` ends the code of a refusal. `debts` has each unpaid part, with its debt's position."""

    name: str
    most: Decimal
    debts: Sequence[tuple[int, Decimal]] = ()

    def allow(self, asked: Decimal | None, *, account: str, bill: str | None) -> Decimal:
        """The amount asked for, or by default the most."""
        if self.most <= 0 or (asked or self.most) > self.most:
            raise Conflict(
                f"ledger.only.{self.name}" if self.most > 0 else f"ledger.nothing.{self.name}",
                account=account,
                most=self.most,
                bill=bill,
                field="amount",
            )
        return asked or self.most

    def shared_out(self, amount: Decimal) -> dict[int, Decimal]:
        """How much of a write-off goes to each debt, the oldest first."""
        shares: dict[int, Decimal] = {}
        for position, outstanding in self.debts:
            if share := min(amount, outstanding):
                shares[position] = shares.get(position, NOTHING) + share
                amount -= share
        return shares


def limit_of(kind: Kind, bill: str | None, entries: Sequence[Entry], today: date) -> Limit:
    """By what counts today, less what entries of the same kind that are dated ahead will take."""
    promised = {entry.position for entry in unreversed(entries) if entry.kind is kind}
    counted = [entry for entry in entries if entry.counts_on(today) or entry.position in promised]
    if kind is Kind.DEPOSIT_RELEASE:
        return Limit("on_deposit", deposit_held(counted))
    receivables = Receivables(counted)
    if kind is Kind.REFUND:
        return Limit("to_refund", -receivables.balance)
    debts = [
        (part.debt.position, outstanding)
        for part, outstanding in receivables.settlement().outstanding.items()
        if bill is None or (part.debt.kind is Kind.BILL and part.debt.reference == bill)
    ]
    most = total(outstanding for _, outstanding in debts)
    return Limit("outstanding_on_bill" if bill else "outstanding", most, debts)
