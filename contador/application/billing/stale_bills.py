"""Finds the live bills that the log no longer bears out, by computing them again."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from msgspec import Struct

from contador.adapters.log.store import History, LogView
from contador.application.billing.bills import IssuedBill, find_bills
from contador.application.billing.issuing import Failure, account_pages, local_day
from contador.application.billing.last_changes import LastChangeIndex
from contador.application.billing.rating import BillRequest, RatedBill, Rater
from contador.application.billing.versions import causes
from contador.application.contracts.accounts import load_accounts
from contador.domain.billing.bills import (
    BILLING,
    BillIssued,
    PeriodBilled,
    billing_stream,
    live_claims,
)
from contador.domain.billing.comparison import Difference, changes
from contador.domain.billing.cycles import free_around
from contador.domain.billing.policies import POLICIES, Policies
from contador.domain.contracts.accounts import Contract
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.money import NOTHING
from contador.domain.core.periods import Period
from contador.domain.tariffs.revisions import market_of

_CONTRACTS_AT_ONCE = 250


class Correction(Struct, frozen=True, kw_only=True):
    """What has changed in the bill `number`. `causes` are positions in the log.

    `after` is None if its days are no longer under contract. The credit note and the replacement
    are None until they are issued, which a `refusal` prevents.
    """

    number: str
    account: str
    contract: str
    period: Period
    currency: str
    before: Decimal
    after: Decimal | None
    differences: list[Difference]
    causes: list[int]
    refusal: str | None = None
    credit_note: str | None = None
    replacement: str | None = None


class Outdated(NamedTuple):
    """A bill, the day of its correction, and what should take its place, if anything."""

    bill: IssuedBill
    day: date
    new: tuple[BillRequest, RatedBill] | None
    correction: Correction


class Wave(NamedTuple):
    """`reached` has the day from which to go on, for each contract that may have more bills."""

    found: list[Outdated | Failure]
    reached: dict[str, date]


class StaleBillFinder:
    """Goes through each contract's bills in order, a wave of one for each contract at a time."""

    def __init__(self, log: LogView, now: datetime | date) -> None:
        self._log, self._now = log, now
        self._rater = Rater()

    @cached_property
    def _inputs(self) -> LastChangeIndex:
        return LastChangeIndex(self._log)

    def starts(self, account: str | None) -> Iterator[dict[str, date]]:
        """Pages of the contracts that have been billed, including any that were retracted."""
        prefix = "" if account is None else f"{next(account_pages(self._log, account))[0]}:"
        for page in self._log.keys(BILLING + prefix, page=_CONTRACTS_AT_ONCE):
            yield {prefix + each: date.min for each in page if not prefix or ":" not in each}

    def wave(
        self, log: LogView, reached: Mapping[str, date], *, rating: LogView | None = None
    ) -> Wave:
        """Bills are computed from `rating`, if a command need not guard all that they read."""
        histories = log.streams(map(billing_stream, reached))
        claims = {name: live_claims(histories[billing_stream(name)]) for name in reached}
        ahead = {
            name: [each for each in claims[name] if each.period.start >= day]
            for name, day in reached.items()
        }
        firsts = find_bills(rating or log, [each[0].number for each in ahead.values() if each])
        bills = [
            each
            for each in firsts.values()
            if self._may_differ(each.event, histories[billing_stream(each.event.contract)])
        ]
        # In a damaged log two claims may start on one day, and going on from it would never end.
        going_on = {
            name: min(later)
            for name, each in ahead.items()
            if (later := [c.period.start for c in each if c.period.start > each[0].period.start])
        }
        return Wave(self._compare(log, rating or log, bills, claims) if bills else [], going_on)

    def _may_differ(self, bill: BillIssued, history: History) -> bool:
        earlier = {
            fact.number
            for each in history
            if isinstance(fact := each.event, PeriodBilled) and fact.period < bill.bill.period
        }
        positions = [e.position for e in history if getattr(e.event, "number", None) in earlier]
        return max([self._inputs.latest(bill.contract), *positions]) > bill.seen_position

    def _compare(
        self,
        log: LogView,
        rating: LogView,
        recorded: Sequence[IssuedBill],
        claims: Mapping[str, list[PeriodBilled]],
    ) -> list[Outdated | Failure]:
        bills = [each.event for each in recorded]
        accounts = load_accounts(log, [each.account for each in bills])
        contracts = {name: each for one in accounts for name, each in one.contracts.items()}
        jobs = {
            each.number: job
            for each in bills
            if (job := _job(each, contracts.get(each.contract), claims[each.contract]))
        }
        results = dict(zip(jobs, self._rater.rate(rating, list(jobs.values())), strict=True))
        policies = Policies(log.stream(POLICIES))
        found: list[Outdated | Failure] = []
        for issued, bill in zip(recorded, bills, strict=True):
            rated, contract = results.get(bill.number), contracts.get(bill.contract)
            try:
                if isinstance(rated, ContadorError):
                    raise rated
                new = (jobs[bill.number], rated) if rated else None
                found += self._judged(rating, issued, contract, new, policies)
            except ContadorError as error:
                message = f"Bill {bill.number} stands as it was. {error}"
                period = bill.bill.period
                found.append(Failure(bill.account, bill.contract, error.code, message, period))
        return found

    def _judged(
        self,
        log: LogView,
        issued: IssuedBill,
        contract: Contract | None,
        new: tuple[BillRequest, RatedBill] | None,
        policies: Policies,
    ) -> list[Outdated]:
        bill, old = issued.event, issued.event.bill
        if new:
            job, fresh, evidence = new[0], new[1].bill, new[1].evidence
            differences = changes(bill, fresh, evidence, job.contract.meter)
            after, before, now = fresh.total, bill.evidence.positions, evidence.positions
        else:
            differences, after = [Difference("days under contract", str(old.period), None)], None
            before, now = bill.evidence.contract, list(contract.positions if contract else ())
        if not differences:
            return []
        day = self._now
        if isinstance(day, datetime):
            day = max(local_day(day, contract.timezone if contract else "UTC"), bill.dated)
        if day < bill.dated:
            raise Invalid(f"It is dated {bill.dated}, so it cannot be corrected on {day}.")
        rises = (after or NOTHING) > old.total
        correction = Correction(
            number=bill.number,
            account=bill.account,
            contract=bill.contract,
            period=old.period,
            currency=old.currency,
            before=old.total,
            after=after,
            differences=differences,
            causes=causes(log, before, now),
            refusal=policies.refusal(market_of(old.tariff), old.issued, day) if rises else None,
        )
        return [Outdated(issued, day, new, correction)]


def _job(
    bill: BillIssued, contract: Contract | None, claims: list[PeriodBilled]
) -> BillRequest | None:
    """A bill's own cycle and first issue date. It never grows into the days of another bill."""
    if contract is None:
        return None
    others = [each.period for each in claims if each.number != bill.number]
    cycle = bill.cycle
    period = cycle.clip(contract.start, contract.until)
    if period and any(period.clip(each.start, each.until) for each in others):
        cycle = free_around(bill.bill.period.start, cycle, others)
    in_force = cycle.clip(contract.start, contract.until)
    return BillRequest(contract, cycle, bill.bill.issued) if in_force else None
