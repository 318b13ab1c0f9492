"""A contract's curve, with the band of its tariff in which each interval lies."""

from itertools import groupby

import numpy as np

from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView
from contador.application.metering.charts import Interval, check_span, intervals_of
from contador.application.metering.supply_points import SupplyPoint
from contador.application.metering.timelines import load_facts
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.contracts.accounts import Contract
from contador.domain.core.periods import Period
from contador.tariffs_rules.quarter_bands import QuarterBands
from contador.tariffs_rules.supply import Supply


def banded_curve(
    log: LogView, contract: Contract, period: Period
) -> list[tuple[Interval, str | None]]:
    """Only days within the contract, on the meters that it had."""
    check_span(*period.instants(contract.timezone))
    days = period.clip(contract.start, contract.until)
    if days is None:
        return []
    start, end = days.instants(contract.timezone)
    meters, supplies = linked_meters(log, [contract.meter]), _supplies(log, contract, days)
    [facts] = load_facts(log, meters, [SupplyPoint.of(meters, contract, days)])
    # A meter that was taken out and put back within an interval has it in both its stays.
    intervals = {
        (stay.whole.meter, interval.start): interval
        for stay, meter in zip(facts.stays, facts.timeline(supplies[-1]).meters, strict=True)
        for interval in intervals_of(
            stay.own, stay.own.curve.overlaid(meter.curve.touching(start, end))
        )
    }
    # One that reaches beyond these days may hold another customer's use.
    inside = [
        interval
        for interval in intervals.values()
        if start <= interval.start and interval.end <= end
    ]
    starts = np.array([interval.start for interval in inside], np.int64)
    ends = np.array([interval.end for interval in inside], np.int64)
    quarters = QuarterBands(supplies, contract.timezone)
    placed = zip(inside, quarters.at(starts), quarters.straddled(starts, ends), strict=True)
    return [
        (interval, None if straddles else quarters.names[band] or None)
        for interval, band, straddles in placed
    ]


def _supplies(log: LogView, contract: Contract, days: Period) -> list[Supply]:
    tariffs, timezone = Tariffs(log), contract.timezone
    return [
        plan.supply
        for code, run in groupby(contract.agreements_in(days), key=lambda dated: dated[1].tariff)
        for plan in tariffs.logged(code).plans(
            list(run), cycle=days, issued=days.until, timezone=timezone
        )
    ]
