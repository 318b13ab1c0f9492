"""Which debts an account's credits have settled, and how late the rest are."""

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
    """`balance` is what is outstanding less `credit`, which no debt has taken yet."""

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
    """Those left when each reversal and credit note is struck out with what it undoes."""
    reversed_ = {each.reverses for each in entries}
    cancelled = {each.bill for each in entries if each.kind is Kind.CREDIT_NOTE}
    return [
        each
        for each in entries
        if each.reverses is None
        and each.position not in reversed_
        and each.kind is not Kind.CREDIT_NOTE
        and not (each.kind is Kind.BILL and each.reference in cancelled)
    ]


def allocate(entries: Sequence[Entry]) -> list[Debt]:
    """The debts, oldest first, from an account's entries in the order of the log.

    A credit goes to the bill that it names, and what is left of it to the oldest debt. A bill
    that replaces another takes that one's place in the queue, and the credits that named it.
    """
    firsts: dict[str | None, Entry] = {}
    for each in entries:
        if each.kind is Kind.BILL:
            firsts[each.reference] = firsts.get(each.bill, each)

    def place(entry: Entry) -> tuple[date, int]:
        first = firsts[entry.reference] if entry.kind is Kind.BILL else entry
        return first.day, first.position

    live = sorted(standing_entries(entries), key=place)
    debts = {place(each): _debt(each) for each in live if each.amount > 0}
    credits = [each for each in live if each.amount < 0]
    left = {each.position: -each.amount for each in credits}

    def settle(credit: Entry, debt: Debt) -> None:
        if amount := min(left[credit.position], debt.outstanding):
            left[credit.position] -= amount
            debt.outstanding -= amount
            debt.allocations.append(Allocation(credit.kind, credit.reference, amount))

    for credit in credits:
        if credit.bill in firsts and (named := debts.get(place(firsts[credit.bill]))):
            settle(credit, named)
    queue = deque(debts.values())
    for credit in credits:
        while queue and left[credit.position]:
            settle(credit, queue[0])
            if not queue[0].outstanding:
                queue.popleft()
    return list(debts.values())


def standing(
    account: str, currency: str, entries: Sequence[Entry], policies: Policies, on: date
) -> AgedBalance:
    debts, balance = allocate(entries), balance_of(entries)
    ages = [NOTHING] * (len(_AGES) + 1)
    for each in debts:
        ages[bisect_left(_AGES, (on - each.due).days)] += each.outstanding
    overdue, late = NOTHING, 0
    for each in sorted(debts, key=lambda each: each.due):
        if each.due < on:
            overdue += each.outstanding
            # Cents that carry over do not make an account late.
            if not late and payable(overdue, currency):
                late = (on - each.due).days
    market = next((each.market for each in reversed(entries) if each.market), None)
    reached = [each for each in policies.of(market).stages or () if each.days <= late]
    return AgedBalance(
        account=account,
        currency=currency,
        balance=balance,
        payable=payable(balance, currency),
        credit=total(ages) - balance,
        deposit=deposit_held(entries),
        on=on,
        overdue=payable(overdue, currency),
        days_overdue=late,
        stage=max(reached, key=lambda each: each.days).name if reached else None,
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
