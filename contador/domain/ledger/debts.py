"""Matches an account's payments and other credits to its debts."""

from collections import deque
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct

from contador.domain.ledger.entries import Entry, Kind


class Allocation(Struct, frozen=True):
    """The part of a payment, or of another credit, that went to one debt."""

    kind: Kind
    reference: str
    amount: Decimal


class Debt(Struct, kw_only=True):
    """A live bill, or another entry that the customer has to pay."""

    kind: Kind
    reference: str
    day: date
    due: date
    amount: Decimal
    outstanding: Decimal
    allocations: list[Allocation] = []


def live_entries(entries: Sequence[Entry]) -> list[Entry]:
    """The entries left when each reversal and credit note is struck out with what it undoes."""
    reversed_positions = {entry.reverses for entry in entries}
    cancelled_bills = {entry.bill for entry in entries if entry.kind is Kind.CREDIT_NOTE}

    def stands(entry: Entry) -> bool:
        undoes_another = entry.reverses is not None or entry.kind is Kind.CREDIT_NOTE
        is_cancelled = entry.kind is Kind.BILL and entry.reference in cancelled_bills
        return not (undoes_another or is_cancelled or entry.position in reversed_positions)

    return list(filter(stands, entries))


def allocate(entries: Sequence[Entry]) -> list[Debt]:
    """Match credits to debts, given an account's entries in the order of the log.

    A credit goes to the bill that it names, and what is left of it to the oldest debt. A bill
    that replaces another takes that one's place in the queue, and the credits that named it.
    Returns the debts, oldest first.
    """
    first_versions: dict[str | None, Entry] = {}
    for entry in entries:
        if entry.kind is Kind.BILL:
            first_versions[entry.reference] = first_versions.get(entry.bill, entry)

    def queue_order(entry: Entry) -> tuple[date, int]:
        first = first_versions[entry.reference] if entry.kind is Kind.BILL else entry
        return first.day, first.position

    live = sorted(live_entries(entries), key=queue_order)
    debts = {queue_order(entry): _debt(entry) for entry in live if entry.amount > 0}
    credits = [entry for entry in live if entry.amount < 0]
    unspent = {credit.position: -credit.amount for credit in credits}

    def settle(credit: Entry, debt: Debt) -> None:
        if amount := min(unspent[credit.position], debt.outstanding):
            unspent[credit.position] -= amount
            debt.outstanding -= amount
            debt.allocations.append(Allocation(credit.kind, credit.reference, amount))

    for credit in credits:
        named_bill = first_versions.get(credit.bill)
        if named_bill and (debt := debts.get(queue_order(named_bill))):
            settle(credit, debt)
    queue = deque(debts.values())
    for credit in credits:
        while queue and unspent[credit.position]:
            oldest = queue[0]
            settle(credit, oldest)
            if not oldest.outstanding:
                queue.popleft()
    return list(debts.values())


def _debt(entry: Entry) -> Debt:
    return Debt(
        kind=entry.kind,
        reference=entry.reference,
        day=entry.day,
        due=entry.due or entry.day,
        amount=entry.amount,
        outstanding=entry.amount,
    )
