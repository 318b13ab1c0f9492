"""Finds the live bills that the log no longer bears out, by computing them again.

It changes nothing: `rebilling` cancels and replaces what is found here.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from msgspec import Struct

from contador.adapters.log.store import History, LogView
from contador.application.billing.bills import IssuedBill, find_bills
from contador.application.billing.issuing import contracts_of, existing_account_id
from contador.application.billing.last_changes import LastChangeIndex
from contador.application.billing.rating import BillRequest, RatedBill, Rater
from contador.application.billing.run_results import BillFailure
from contador.application.billing.versions import causes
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
from contador.domain.core.messages import Text, message
from contador.domain.core.money import NOTHING
from contador.domain.core.periods import Period, local_day
from contador.domain.tariffs.revisions import market_of

_CONTRACTS_AT_ONCE = 250
# For each contract, the day from which its bills are still to be checked.
StartDays = dict[str, date]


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
    refusal: Text | None = None
    credit_note: str | None = None
    replacement: str | None = None


class Replacement(NamedTuple):
    request: BillRequest
    rated: RatedBill


class StaleBill(NamedTuple):
    """A bill, the day of its correction, and what should take its place, if anything."""

    bill: IssuedBill
    day: date
    replacement: Replacement | None
    correction: Correction


class BillCheck(NamedTuple):
    """The outcome of checking one bill of each contract. `remaining` are those that have more."""

    stale: list[StaleBill]
    failures: list[BillFailure]
    remaining: StartDays


class StaleBillFinder:
    """Goes through the bills of many contracts in order, one bill of each contract at a time."""

    def __init__(self, log: LogView, now: datetime | date) -> None:
        self._log, self._now = log, now
        self._rater = Rater()

    @cached_property
    def _last_changes(self) -> LastChangeIndex:
        return LastChangeIndex(self._log)

    def contract_pages(self, account: str | None) -> Iterator[StartDays]:
        """Pages of the contracts that have been billed, including any that were retracted."""
        prefix = "" if account is None else f"{existing_account_id(self._log, account)}:"
        for page in self._log.keys(BILLING + prefix, page=_CONTRACTS_AT_ONCE):
            # The contracts of an account "A:B" have the prefix of account "A" too.
            yield {prefix + key: date.min for key in page if not prefix or ":" not in key}

    def check_next_bills(
        self, log: LogView, start_days: StartDays, *, unguarded: LogView | None = None
    ) -> BillCheck:
        """Check each contract's first live bill from its day on.

        Bills are computed from `unguarded`, if a command need not guard all that they read.
        """
        unguarded = unguarded or log
        streams = log.streams(map(billing_stream, start_days))
        histories = {contract: streams[billing_stream(contract)] for contract in start_days}
        claims = {contract: live_claims(history) for contract, history in histories.items()}
        numbers, remaining = [], {}
        for contract, day in start_days.items():
            if ahead := [claim for claim in claims[contract] if claim.period.start >= day]:
                first = ahead[0]
                numbers.append(first.number)
                # In a damaged log two claims may start on one day, which must not come up again.
                if later := [c.period.start for c in ahead if c.period.start > first.period.start]:
                    remaining[contract] = min(later)
        suspects = [
            issued
            for issued in find_bills(unguarded, numbers).values()
            if self._may_differ(issued.event, histories[issued.event.contract])
        ]
        if not suspects:
            return BillCheck([], [], remaining)
        stale, failures = self._compute_again(log, unguarded, suspects, claims)
        return BillCheck(stale, failures, remaining)

    def _may_differ(self, bill: BillIssued, history: History) -> bool:
        """Whether its inputs, or the contract's earlier bills, have changed since it was issued."""
        earlier_bills = {
            claim.number
            for recorded in history
            if isinstance(claim := recorded.event, PeriodBilled) and claim.period < bill.bill.period
        }
        earlier_bill_changes = [
            recorded.position
            for recorded in history
            if getattr(recorded.event, "number", None) in earlier_bills
        ]
        last_change = max([self._last_changes.latest(bill.contract), *earlier_bill_changes])
        return last_change > bill.seen_position

    def _compute_again(
        self,
        log: LogView,
        unguarded: LogView,
        suspects: Sequence[IssuedBill],
        claims: Mapping[str, list[PeriodBilled]],
    ) -> tuple[list[StaleBill], list[BillFailure]]:
        bills = [issued.event for issued in suspects]
        contracts = {c.id: c for c in contracts_of(log, [bill.account for bill in bills])}
        requests = {
            bill.number: request
            for bill in bills
            if (request := _request(bill, contracts.get(bill.contract), claims[bill.contract]))
        }
        rated_bills = self._rater.rate(unguarded, list(requests.values()))
        results = dict(zip(requests, rated_bills, strict=True))
        policies = Policies(log.stream(POLICIES))
        stale_bills, failures = [], []
        for issued, bill in zip(suspects, bills, strict=True):
            rated, contract = results.get(bill.number), contracts.get(bill.contract)
            try:
                if isinstance(rated, ContadorError):
                    raise rated
                new = Replacement(requests[bill.number], rated) if rated else None
                if stale := self._if_stale(unguarded, issued, contract, new, policies):
                    stale_bills.append(stale)
            except ContadorError as error:
                cause = message("billing.bill_stands", number=bill.number, cause=error)
                failures.append(
                    BillFailure(bill.account, bill.contract, error.code, cause, bill.bill.period)
                )
        return stale_bills, failures

    def _if_stale(
        self,
        log: LogView,
        issued: IssuedBill,
        contract: Contract | None,
        new: Replacement | None,
        policies: Policies,
    ) -> StaleBill | None:
        bill, old = issued.event, issued.event.bill
        if new:
            new_bill, new_evidence = new.rated
            differences = changes(bill, new_bill, new_evidence, new.request.contract.meter)
            new_total = new_bill.total
            old_events, new_events = bill.evidence.positions, new_evidence.positions
        else:
            differences = [Difference("days under contract", str(old.period), None)]
            new_total = None
            old_events = bill.evidence.contract
            new_events = list(contract.positions) if contract else []
        if not differences:
            return None
        day = self._correction_day(bill, contract)
        rises = (new_total or NOTHING) > old.total
        correction = Correction(
            number=bill.number,
            account=bill.account,
            contract=bill.contract,
            period=old.period,
            currency=old.currency,
            before=old.total,
            after=new_total,
            differences=differences,
            causes=causes(log, old_events, new_events),
            refusal=policies.refusal(market_of(old.tariff), old.issued, day) if rises else None,
        )
        return StaleBill(issued, day, new, correction)

    def _correction_day(self, bill: BillIssued, contract: Contract | None) -> date:
        """The day that was given, or else today at the supply point, but never before the bill."""
        if isinstance(self._now, datetime):
            return max(local_day(self._now, contract.timezone if contract else "UTC"), bill.dated)
        if self._now < bill.dated:
            raise Invalid("billing.corrected_before_dated", dated=bill.dated, day=self._now)
        return self._now


def _request(
    bill: BillIssued, contract: Contract | None, claims: list[PeriodBilled]
) -> BillRequest | None:
    """A bill's own cycle and first issue date. It never grows into the days of another bill."""
    if contract is None:
        return None
    others = [claim.period for claim in claims if claim.number != bill.number]
    cycle = bill.cycle
    period = cycle.clip(contract.start, contract.until)
    if period and any(period.clip(other.start, other.until) for other in others):
        cycle = free_around(bill.bill.period.start, cycle, others)
    in_force = cycle.clip(contract.start, contract.until)
    return BillRequest(contract, cycle, bill.bill.issued) if in_force else None
