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
from contador.domain.metering.meters import MeterAssigned, meter_stream
from contador.domain.metering.service_periods import Meters, family_of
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
    notices, adjoining = list[Message](), set[str]()
    sharing = _sharing_meters(log, [request.contract for request, _ in bills], meters)
    streams = log.streams(billing_stream(name) for names in sharing.values() for name in names)
    others = {name: streams[billing_stream(name)] for names in sharing.values() for name in names}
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
        claims += [claim for name in sharing[contract.id] for claim in live_claims(others[name])]
        adjoining.update(
            claim.number
            for claim in claims
            if days.start <= claim.period.until and claim.period.start <= days.until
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


def _sharing_meters(
    log: LogView, contracts: Sequence[Contract], meters: Meters
) -> dict[str, set[str]]:
    """For each contract, the others that ever named its meter: voided and retracted ones too.

    For those whose meters are loaded, that includes the meters exchanged for it.
    """
    names = {
        contract.id: [meter.id for meter in family_of(meters, contract.meter)]
        if contract.meter in meters
        else [contract.meter]
        for contract in contracts
    }
    streams = log.whole_streams(meter_stream(meter) for own in names.values() for meter in own)
    return {
        contract: {
            recorded.event.contract
            for meter in own
            for recorded in streams[meter_stream(meter)]
            if isinstance(recorded.event, MeterAssigned) and recorded.event.contract != contract
        }
        for contract, own in names.items()
    }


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
