"""A contract's billing periods. Each follows from the anchor day, never from the period before."""

from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from itertools import groupby

from contador.domain.billing.bills import PeriodBilled
from contador.domain.contracts.accounts import Contract
from contador.domain.core.periods import Period, add_months, days_in_month


def cycle_on(contract: Contract, day: date) -> Period:
    """The period that holds a day of a contract. A change of cycle or of anchor cuts it short."""

    # Starting a contract earlier, after the fact, does not move its periods.
    opened = next(iter(contract.agreements))

    def months_and_anchor(start: date) -> tuple[int, int]:
        terms = contract.agreements[start].terms
        return int(terms.get("cycle_months", 1)), int(terms.get("anchor_day", opened.day))

    changes = [next(run) for _, run in groupby(sorted(contract.agreements), key=months_and_anchor)]
    since = max(change for change in changes if change <= day)
    months, anchor = months_and_anchor(since)

    whole = _whole_cycle(since, months, anchor, day)
    return next(part for part in whole.cut(changes[1:]) if day < part.until)


@lru_cache(maxsize=4096)
def _whole_cycle(since: date, months: int, anchor: int, day: date) -> Period:
    def boundary(offset: int) -> date:
        month = add_months(since, offset)
        return month.replace(day=min(anchor, days_in_month(month)))

    offset = 0 if boundary(0) <= since else -1
    while boundary(offset + months) <= day:
        offset += months
    return Period(boundary(offset), boundary(offset + months))


def cycle_for(contract: Contract, days: Period) -> Period:
    """The period that days belong to: the contract's, if its start or end cuts that to them."""
    served = days.clip(contract.start, contract.until)
    if served is None or (served.start != contract.start and served.until != contract.until):
        return days
    whole = cycle_on(contract, served.start)
    return whole if whole.clip(contract.start, contract.until) == days else days


def next_cycle(contract: Contract, claims: Iterable[PeriodBilled], day: date) -> Period | None:
    """The first period that has unbilled days from `day` on, less any days that are billed.

    A bill keeps the whole of its cycle, so that correcting a contract's dates corrects that bill.
    """
    taken = sorted(claim.cycle or claim.period for claim in claims)
    day = max(day, contract.start)
    for period in taken:
        if period.start <= day < period.until:
            day = period.until
    return free_around(day, cycle_on(contract, day), taken) if contract.covers(day) else None


def free_around(day: date, cycle: Period, taken: Iterable[Period]) -> Period:
    """The days of a cycle on both sides of one that is free, up to the nearest that are taken."""
    ends = [end for period in taken for end in (period.start, period.until)]
    return next(part for part in cycle.cut(ends) if day < part.until)
