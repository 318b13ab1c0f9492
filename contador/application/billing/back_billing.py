"""The back-billing limit. It bars a contract's net rise above the most that was billed in time.

So energy that a late reading only moves between two old bills is corrected on both, and a fall is
not refunded while the rise that goes with it is refused.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from contador.adapters.log.store import History, LogView
from contador.application.billing.bills import find_bills
from contador.domain.billing.bills import Bill, BillIssued, PeriodBilled, PeriodReleased
from contador.domain.billing.policies import Policies
from contador.domain.core.messages import Message, message
from contador.domain.core.money import ARITHMETIC, NOTHING, Money
from contador.domain.core.periods import Period
from contador.domain.tariffs.revisions import market_of


class Change(NamedTuple):
    """Some bills of a contract, and the total of those that would take their place.

    It `loses_days` if some of theirs are no longer under the contract.
    """

    bills: Sequence[BillIssued]
    new_total: Decimal
    loses_days: bool

    @property
    def rise(self) -> Decimal:
        return ARITHMETIC.subtract(
            self.new_total, sum((issued.bill.total for issued in self.bills), NOTHING)
        )


def refusals(
    log: LogView, history: History, changes: Sequence[Change], policies: Policies, day: date
) -> list[Message | None]:
    """For each of a contract's changes, why it may not be made on a day, if so."""
    # Another customer may be billed for such days, so they are always credited.
    if len(
        own := [change for change in changes if change.rise >= 0 or not change.loses_days]
    ) < len(changes):
        verdicts = iter(refusals(log, history, own, policies, day))
        return [next(verdicts) if change in own else None for change in changes]
    firsts = [change.bills[0].bill for change in changes]
    limits = [policies.refusal(market_of(first.tariff), first.issued, day) for first in firsts]
    late = [change for change, limit in zip(changes, limits, strict=True) if limit]
    if not any(change.rise > 0 for change in late):
        return [None] * len(changes)
    judged = [
        change for change, limit in zip(changes, limits, strict=True) if limit or change.rise < 0
    ]
    days = [issued.bill.period for change in judged for issued in change.bills]
    excess = sum((change.new_total for change in judged), NOTHING) - _most_billed(
        log, history, days
    )
    if excess <= 0:
        return [None] * len(changes)
    rising = [issued.number for change in late if change.rise > 0 for issued in change.bills]
    with_them = message(
        "billing.stands_with_others", numbers=rising, excess=Money(excess, firsts[0].currency)
    )
    return [
        limit if change.rise > 0 else with_them if change.rise < 0 else None
        for change, limit in zip(changes, limits, strict=True)
    ]


def past_limit_after_cancelling(
    log: LogView, history: History, bill: Bill, policies: Policies
) -> list[Message]:
    """Cancelling a bill and issuing it again is no way round the limit."""
    numbers = [claim.number for claim in _claims_on(history, [bill.period])]
    if not numbers:
        return []
    first = min(issued.event.bill.issued for issued in find_bills(log, numbers).values())
    limit = policies.refusal(market_of(bill.tariff), first, bill.issued)
    if limit is None or bill.total <= (most := _most_billed(log, history, [bill.period])):
        return []
    return [
        message(
            "billing.above_cancelled",
            total=bill.money,
            most=Money(most, bill.currency),
            limit=limit,
        )
    ]


def _claims_on(history: History, days: Sequence[Period]) -> list[PeriodBilled]:
    claims = (recorded.event for recorded in history if isinstance(recorded.event, PeriodBilled))
    return [
        claim for claim in claims if any(claim.period.clip(own.start, own.until) for own in days)
    ]


def _most_billed(log: LogView, history: History, days: Sequence[Period]) -> Decimal:
    """The highest that the live bills of some days have come to, after any command."""
    bills = find_bills(log, [claim.number for claim in _claims_on(history, days)])
    live, sums = NOTHING, []
    for _, command in groupby(history, key=lambda recorded: recorded.key):
        for recorded in command:
            if (fact := recorded.event) and (issued := bills.get(getattr(fact, "number", ""))):
                total = issued.event.bill.total
                live += -total if isinstance(fact, PeriodReleased) else total
        sums.append(live)
    return max(sums)
