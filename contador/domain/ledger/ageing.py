"""How much of an account's debt is overdue, by how long, and which stage that has reached."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct, structs

from contador.domain.billing.policies import Policies
from contador.domain.core.money import NOTHING
from contador.domain.ledger.debts import Debt, owed_on
from contador.domain.ledger.entries import Entry, total
from contador.domain.ledger.statements import deposit_held, payable

# The last day overdue of each span of an ageing report but the final one.
_AGES = (0, 30, 60, 90)


class Ageing(Struct, frozen=True):
    """What is outstanding, by days overdue."""

    not_due: Decimal
    days_1_to_30: Decimal
    days_31_to_60: Decimal
    days_61_to_90: Decimal
    over_90_days: Decimal


class AgedBalance(Struct, frozen=True, kw_only=True):
    """What an account owes, and how late. `credit` is money that no debt has taken yet.

    `dated_later` is what the movements dated after the day `on` will add to the balance.
    """

    account: str
    currency: str
    balance: Decimal
    payable: Decimal
    credit: Decimal
    deposit: Decimal
    dated_later: Decimal
    on: date
    overdue: Decimal
    days_overdue: int
    stage: str | None
    ageing: Ageing
    debts: list[Debt]

    def without_settled(self) -> "AgedBalance":
        return structs.replace(self, debts=[debt for debt in self.debts if debt.outstanding])


def aged_balance(
    account: str, currency: str, entries: Sequence[Entry], policies: Policies, on: date
) -> AgedBalance:
    balance, debts = owed_on(entries, on)
    parts = sorted((part for debt in debts for part in debt.parts), key=lambda part: part.due)
    ages = [NOTHING] * (len(_AGES) + 1)
    overdue, days_overdue = NOTHING, 0
    for part in parts:
        days_late = (on - part.due).days
        ages[bisect_left(_AGES, days_late)] += part.outstanding
        if days_late > 0:
            overdue += part.outstanding
            # Cents that carry over do not make an account late.
            if not days_overdue and payable(overdue, currency):
                days_overdue = days_late
    market = next((entry.market for entry in reversed(entries) if entry.market), None)
    reached = [stage for stage in policies.of(market).stages or () if stage.days <= days_overdue]
    return AgedBalance(
        account=account,
        currency=currency,
        balance=balance,
        payable=payable(balance, currency),
        credit=total(ages) - balance,
        deposit=deposit_held(entry for entry in entries if entry.counts_on(on)),
        dated_later=total(
            entry.amount for entry in entries if not (entry.counts_on(on) or entry.write_off)
        ),
        on=on,
        overdue=payable(overdue, currency),
        days_overdue=days_overdue,
        stage=max(reached, key=lambda stage: stage.days).name if reached else None,
        ageing=Ageing(*ages),
        debts=debts,
    )
