"""Decides which computed bills are held, and which are issued but listed as unusual."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from contador.adapters.log.store import LogView
from contador.application.billing.back_billing import past_limit_after_cancelling
from contador.application.billing.bills import with_kwh
from contador.application.billing.claims import RecentClaims
from contador.application.billing.rating import BillRequest, RatedBill
from contador.domain.billing.holds import BILLS_COMPARED, Held, holds_stream, not_released, unusual
from contador.domain.billing.policies import POLICIES, Policies
from contador.domain.core.messages import Message
from contador.domain.tariffs.revisions import market_of


class Screened(NamedTuple):
    held: Held | None
    unusual: list[Message]


def screen(
    log: LogView,
    bills: Sequence[tuple[BillRequest, RatedBill]],
    claims: Mapping[str, RecentClaims],
    *,
    first_time: bool,
) -> list[Screened]:
    """`claims` are the contracts'. A bill is not `first_time` in a rebill."""
    policies = Policies(log.stream(POLICIES))
    by_market = {
        market: policies.of(market) for market in {market_of(r.bill.tariff) for _, r in bills}
    }
    earlier = with_kwh(
        log, [claims[r.contract.id].before(r.period.start, BILLS_COMPARED) for r, _ in bills]
    )
    findings = []
    for (request, rated), before in zip(bills, earlier, strict=True):
        policy = by_market[market_of(rated.bill.tariff)]
        odd = [*rated.findings.unusual, *unusual(rated.bill, before, policy.unusual_percent or 0)]
        holding = [*rated.findings.impossible, *(odd if policy.hold_unusual else ())]
        if first_time:
            history = claims[request.contract.id].history
            holding += past_limit_after_cancelling(log, history, rated.bill, policies)
        findings.append((holding, odd))
    streams = [holds_stream(request.contract.id) for request, _ in bills]
    releases = log.streams(
        stream for stream, (holding, _) in zip(streams, findings, strict=True) if holding
    )
    screened = []
    for (request, _), stream, (holding, odd) in zip(bills, streams, findings, strict=True):
        unreleased = not_released(holding, releases.get(stream, ()))
        listed = [*(finding for finding in holding if finding not in odd), *odd]
        screened.append(Screened(Held(unreleased, request.period) if unreleased else None, listed))
    return screened
