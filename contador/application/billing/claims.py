"""Reads contracts' claims on their days, without going through all the bills that they ever had."""

from collections.abc import Iterable, Mapping
from datetime import date

from contador.adapters.log.recent import RecentEvents, recent_events
from contador.adapters.log.store import LogView
from contador.domain.billing.billed_days import BilledDays
from contador.domain.billing.bills import (
    PeriodBilled,
    PeriodReleased,
    billed_days,
    billing_stream,
    live_claims,
)
from contador.domain.contracts.accounts import Contract
from contador.domain.core.periods import Period, instant, midnight

_MONTH_SECONDS = 32 * 86400


class RecentClaims:
    """`history` is the part of a billing stream about the bills that end after `horizon`."""

    def __init__(self, events: RecentEvents) -> None:
        self._events, self.history = events, events.history
        self.live = live_claims(self.history)

    @property
    def horizon(self) -> date:
        mark = self._events.mark
        return instant(mark.reach).date() if mark.version else date.min

    @property
    def billed(self) -> list[Period]:
        """The days of all the live bills, however old, with those that meet joined."""
        days = billed_days(BilledDays.read(self._events.mark.summary), self._events.tail)
        assert days  # `recent_claims` reads far enough back for every release to be placed.
        return days.periods

    def before(self, day: date, count: int) -> list[PeriodBilled]:
        """The last live bills that end by a day."""
        return [claim for claim in self.live if claim.period.until <= day][-count:]


def recent_claims(
    log: LogView, since: Mapping[str, date], *, earlier: int = 0, issued_since: date = date.max
) -> dict[str, RecentClaims]:
    """For each contract, the bills that end on its day or later, and so many live ones before.

    It also has every bill that was issued on the day `issued_since` or later.
    """
    contracts = {billing_stream(contract): contract for contract in since}

    def is_enough(stream: str, events: RecentEvents) -> bool:
        facts, mark = [recorded.event for recorded in events.tail], events.mark
        if any(isinstance(fact, PeriodReleased) and fact.period is None for fact in facts):
            return False
        if issued_since < date.max:
            older = [r for r in events.tail if getattr(r.event, "reach", 0) <= mark.reach]
            days = billed_days(BilledDays.read(mark.summary), older)
            if days is None or days.last_issued >= issued_since.toordinal():
                return False
        day = since[contracts[stream]]
        return not earlier or len(RecentClaims(events).before(day, earlier)) == earlier

    back = max(earlier - 1, 0) * _MONTH_SECONDS
    wanted = {stream: midnight(since[name], "UTC") - back for stream, name in contracts.items()}
    recent = recent_events(log, wanted, is_enough)
    return {contract: RecentClaims(recent[stream]) for stream, contract in contracts.items()}


def days_billed(log: LogView, contracts: Iterable[str]) -> dict[str, list[Period]]:
    claims = recent_claims(log, dict.fromkeys(contracts, date.max))
    return {contract: own.billed for contract, own in claims.items()}


def first_unbilled(
    contracts: Iterable[Contract], billed: Mapping[str, list[Period]]
) -> dict[str, date]:
    """Each contract's first day with no live bill, which may be after its end."""
    return {
        contract.id: next(
            (
                days.until
                for days in billed[contract.id]
                if days.start <= contract.start < days.until
            ),
            contract.start,
        )
        for contract in contracts
    }
