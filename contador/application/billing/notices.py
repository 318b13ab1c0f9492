"""What a bill run has to say of the days and the bills beside those that it issues."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import History, LogView
from contador.application.billing.rating import BillRequest, RatedBill, Rater
from contador.application.billing.stale_bills import StaleBillFinder
from contador.domain.billing.bills import PeriodBilled, billing_stream, live_claims
from contador.domain.contracts.accounts import Contract
from contador.domain.core.messages import Message, message
from contador.domain.core.periods import Period, midnight
from contador.domain.metering.meters import MeterAssigned
from contador.domain.metering.service_periods import Meters
from contador.domain.metering.tenancies import Tenancies


def notices_of(
    log: LogView,
    rater: Rater,
    bills: Sequence[tuple[BillRequest, RatedBill]],
    histories: Mapping[str, History],
    *,
    now: datetime,
    run_start: int,
) -> list[Message]:
    """Bills that were computed after `run_start` are this run's own, and are not checked again."""
    at_ends = [request for request, _ in bills if _opens(request) or _closes(request)]
    meters = linked_meters(log, (request.contract.meter for request in at_ends))
    notices, adjoining, others = list[Message](), set[str](), dict[str, History]()
    for request, rated in bills:
        contract, days = request.contract, request.period
        notices += [
            message(
                "billing.notice.channel_ignored",
                account=contract.account,
                channel=channel,
                amount=amount,
                period=days,
                tariff=rated.bill.tariff,
            )
            for channel, amount in rated.findings.ignored.items()
        ]
        claims = live_claims(histories[contract.id])
        notices += _skipped_days(contract, days, claims)
        before, after = _neighbours(meters, request)
        if before and before.until and before.until < days.start:
            notices.append(
                message(
                    "billing.notice.days_to_nobody",
                    meter=contract.meter,
                    period=Period(before.until, days.start),
                )
            )
        if _closes(request) and after is None:
            notices.append(
                message("billing.notice.nobody_after", meter=contract.meter, day=days.until)
            )
        elif after and after.effective > days.until:
            notices.append(
                message(
                    "billing.notice.days_to_nobody",
                    meter=after.meter,
                    period=Period(days.until, after.effective),
                )
            )
        for held in filter(None, (before, after)):
            others[held.contract] = log.stream(billing_stream(held.contract))
            claims += live_claims(others[held.contract])
        adjoining.update(
            claim.number
            for claim in claims
            if days.start == claim.period.until or days.until == claim.period.start
            if (claim.seen_position or 0) < run_start
        )
    if adjoining:
        rechecks = StaleBillFinder(now, rater).recheck(
            log, {**histories, **others}, lambda claim: claim.number in adjoining
        )
        notices += [
            message(
                "billing.notice.adjoins_stale",
                account=issued.event.account,
                number=issued.event.number,
            )
            for own in rechecks.values()
            for recheck in own
            if recheck.is_stale or recheck.failure
            for issued, _, _ in recheck.bills
        ]
    return notices


def _opens(request: BillRequest) -> bool:
    return request.period.start == request.contract.start


def _closes(request: BillRequest) -> bool:
    return request.period.until == request.contract.until


def _neighbours(
    meters: Meters, request: BillRequest
) -> tuple[MeterAssigned | None, MeterAssigned | None]:
    """The contract before this one at its supply point, if the bill is its first, and so after."""
    if not (_opens(request) or _closes(request)):
        return None, None
    contract = request.contract
    turns = Tenancies.at(
        meters, contract.meter, midnight(contract.start, contract.timezone)
    ).contracts
    before = [held for held in turns if held.effective < request.contract.start and _opens(request)]
    after = [held for held in turns if held.effective > request.contract.start and _closes(request)]
    return before[-1] if before else None, after[0] if after else None


def _skipped_days(
    contract: Contract, days: Period, claims: Sequence[PeriodBilled]
) -> Iterator[Message]:
    billed_until = max(
        (c.period.until for c in claims if c.period.until <= days.start), default=days.start
    )
    if billed_until < days.start and (
        skipped := Period(billed_until, days.start).clip(contract.start, None)
    ):
        yield message("billing.notice.days_skipped", account=contract.account, period=skipped)
