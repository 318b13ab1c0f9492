"""What a contract was billed before, for the tariffs that look back: ratchets, quotas, minimums."""

from collections.abc import Sequence
from typing import NamedTuple

from contador.adapters.log.store import LogView
from contador.application.billing.bills import find_bills
from contador.domain.billing.bills import billing_stream, live_claims
from contador.domain.core.periods import add_months
from contador.domain.metering.quantities import PriorUsage
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.worksheet import as_earlier


class Past(NamedTuple):
    earlier: list[PriorUsage]
    positions: list[int]


def past_of(log: LogView, contracts: Sequence[tuple[str, list[Plan]]]) -> list[Past]:
    """For each contract, its live bills within the reach of its plans. Most have no reach."""
    reaches = [max(plan.look_back_months for plan in plans) for _, plans in contracts]
    looking = [contract for (contract, _), months in zip(contracts, reaches, strict=True) if months]
    streams = log.streams(map(billing_stream, looking))
    wanted = []
    for (contract, plans), months in zip(contracts, reaches, strict=True):
        start = plans[0].supply.period.start
        claims = live_claims(streams[billing_stream(contract)]) if months else []
        within = (
            each for each in claims if add_months(start, -months) < each.period.until <= start
        )
        wanted.append([each.number for each in sorted(within, key=lambda each: each.period)])
    bills = find_bills(log, [number for numbers in wanted for number in numbers])
    return [
        Past(
            [
                days
                for bill in (bills[number].event.bill for number in numbers)
                for section in bill.sections
                for days in as_earlier(section.tariff, section.quantities, bill.lines)
            ],
            [bills[number].position for number in numbers],
        )
        for numbers in wanted
    ]
