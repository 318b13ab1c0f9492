"""Matches an account's payments and other credits to its debts, and says how late the rest are."""

from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct

from contador.domain.billing.policies import Policies
from contador.domain.core.money import NOTHING
from contador.domain.ledger.entries import Entry, Kind, balance_of, total
from contador.domain.ledger.statements import deposit_held, payable

# The last day overdue of each span of an ageing report but the final one.
_AGES = (0, 30, 60, 90)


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


class Ageing(Struct, frozen=True):
    """What is outstanding, by days overdue."""

    not_due: Decimal
    days_1_to_30: Decimal
    days_31_to_60: Decimal
    days_61_to_90: Decimal
    over_90_days: Decimal


class AgedBalance(Struct, frozen=True, kw_only=True):
    """What an account owes, and how late. `credit` is money that no debt has taken yet."""

    account: str
    currency: str
    balance: Decimal
    payable: Decimal
    credit: Decimal
    deposit: Decimal
    on: date
    overdue: Decimal
    days_overdue: int
    stage: str | None
    ageing: Ageing
    debts: list[Debt]


def standing_entries(entries: Sequence[Entry]) -> list[Entry]:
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

    live = sorted(standing_entries(entries), key=queue_order)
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


def standing(
    account: str, currency: str, entries: Sequence[Entry], policies: Policies, on: date
) -> AgedBalance:
    debts, balance = allocate(entries), balance_of(entries)
    ages = [NOTHING] * (len(_AGES) + 1)
    for debt in debts:
        ages[bisect_left(_AGES, (on - debt.due).days)] += debt.outstanding
    overdue, days_overdue = NOTHING, 0
    for debt in sorted(debts, key=lambda debt: debt.due):
        if debt.due < on:
            overdue += debt.outstanding
            # Cents that carry over do not make an account late.
            if not days_overdue and payable(overdue, currency):
                days_overdue = (on - debt.due).days
    market = next((entry.market for entry in reversed(entries) if entry.market), None)
    reached = [stage for stage in policies.of(market).stages or () if stage.days <= days_overdue]
    return AgedBalance(
        account=account,
        currency=currency,
        balance=balance,
        payable=payable(balance, currency),
        credit=total(ages) - balance,
        deposit=deposit_held(entries),
        on=on,
        overdue=payable(overdue, currency),
        days_overdue=days_overdue,
        stage=max(reached, key=lambda stage: stage.days).name if reached else None,
        ageing=Ageing(*ages),
        debts=debts,
    )


def _debt(entry: Entry) -> Debt:
    return Debt(
        kind=entry.kind,
        reference=entry.reference,
        day=entry.day,
        due=entry.due or entry.day,
        amount=entry.amount,
        outstanding=entry.amount,
    )
