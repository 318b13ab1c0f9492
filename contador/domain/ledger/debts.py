"""An account's debts: what is outstanding on each, when it is due, and what settled the rest."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from contador.domain.core.money import NOTHING
from contador.domain.ledger.entries import Entry, Kind, balance_of, total, unreversed
from contador.domain.ledger.parts import DebtPart
from contador.domain.ledger.receivables import Receivables
from contador.domain.ledger.settling import Settlement


class Allocation(Struct, frozen=True):
    """The part of a payment, or of another credit, that went to one debt."""

    kind: Kind
    reference: str
    amount: Decimal


class DuePart(Struct, frozen=True):
    """So much of a debt as is due on one day."""

    due: date
    amount: Decimal
    outstanding: Decimal


class Debt(Struct, frozen=True, kw_only=True):
    """A live bill, or another entry that the customer has to pay.

    A reissued bill may have several `parts`. It is `due` when the first unpaid one is.
    """

    kind: Kind
    reference: str
    day: date
    due: date
    amount: Decimal
    outstanding: Decimal
    allocations: list[Allocation]
    parts: list[DuePart]


class Owed(NamedTuple):
    """A balance, and the debts behind it, oldest first."""

    balance: Decimal
    debts: list[Debt]


def live_entries(entries: Sequence[Entry]) -> list[Entry]:
    """The entries left when each reversal and credit note is struck out with what it undoes."""
    cancelled_bills = {entry.bill for entry in entries if entry.kind is Kind.CREDIT_NOTE}

    def stands(entry: Entry) -> bool:
        is_cancelled = entry.kind is Kind.BILL and entry.reference in cancelled_bills
        return not (is_cancelled or entry.kind is Kind.CREDIT_NOTE)

    return list(filter(stands, unreversed(entries)))


def owed_on(entries: Sequence[Entry], day: date) -> Owed:
    """What an account owes by the entries that count on a day, given in the order of the log."""
    counted = [entry for entry in entries if entry.counts_on(day)]
    if len(counted) < len(entries):
        # The posted write-backs and recoveries may rest on what does not count yet.
        receivables = Receivables(counted)
        return Owed(receivables.balance, _debts(receivables))
    recovered: defaultdict[str, Decimal] = defaultdict(Decimal)
    for entry in unreversed(entries):
        if entry.kind is Kind.RECOVERY and entry.write_off:
            recovered[entry.write_off] += entry.amount
    return Owed(balance_of(entries), _debts(Receivables(entries, recovered)))


def balance_on(entries: Sequence[Entry], day: date) -> Decimal:
    if all(entry.counts_on(day) for entry in entries):
        return balance_of(entries)
    return owed_on(entries, day).balance


def _debts(receivables: Receivables) -> list[Debt]:
    settlement = receivables.settlement()
    by_debt: defaultdict[int, list[DebtPart]] = defaultdict(list)
    for part in receivables.parts.live():
        by_debt[part.debt.position].append(part)
    return [_debt(parts, settlement, receivables.write_offs) for parts in by_debt.values()]


def _debt(parts: list[DebtPart], settlement: Settlement, write_offs: dict[str, Entry]) -> Debt:
    entry = parts[0].debt
    due_parts = [
        DuePart(
            due,
            total(part.amount for part in parts if part.due == due),
            total(settlement.outstanding[part] for part in parts if part.due == due),
        )
        for due in sorted({part.due for part in parts})
    ]
    shares = [share for part in parts for share in settlement.settled[part]]
    for part in parts:
        shares += [(write_offs[name], amount) for name, amount in part.written_off.items()]
    return Debt(
        kind=entry.kind,
        reference=entry.reference,
        day=entry.day,
        due=next((part for part in due_parts if part.outstanding), due_parts[0]).due,
        amount=entry.amount,
        outstanding=total(part.outstanding for part in due_parts),
        allocations=_allocations(shares, entry),
        parts=due_parts,
    )


def _allocations(shares: list[tuple[Entry, Decimal]], debt: Entry) -> list[Allocation]:
    """One for each credit: first those that name the debt, and then by day."""

    def order(share: tuple[Entry, Decimal]) -> tuple[bool, date, int]:
        credit, _ = share
        names_it = credit.named_bill is not None and credit.bill in (debt.reference, debt.bill)
        return not names_it, credit.day, credit.position

    sums: dict[tuple[Kind, str], Decimal] = {}
    for credit, amount in sorted(shares, key=order):
        key = credit.kind, credit.reference
        sums[key] = sums.get(key, NOTHING) + amount
    return [Allocation(*key, amount) for key, amount in sums.items() if amount]
