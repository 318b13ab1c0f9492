"""A contract's curve, with the band of its tariff in which each interval lies."""

from itertools import groupby

import numpy as np

from contador.adapters.log.curves import CurveRequest
from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView
from contador.application.metering.charts import Interval, check_span, marked_curves
from contador.application.metering.supply_points import SupplyPoint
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
    service_periods = SupplyPoint.of(
        linked_meters(log, [contract.meter]), contract, days
    ).service_periods
    curves = marked_curves(
        log,
        [CurveRequest(service.meter, service.start, service.end) for service in service_periods],
    )
    # A meter that was taken out and put back within an interval has it in both service periods.
    intervals = {
        (service.meter, interval.start): interval
        for service, curve in zip(service_periods, curves, strict=True)
        for interval in curve
    }
    # One that reaches beyond these days may hold another customer's use.
    inside = [
        interval
        for interval in intervals.values()
        if start <= interval.start and interval.end <= end
    ]
    starts = np.array([interval.start for interval in inside], np.int64)
    ends = np.array([interval.end for interval in inside], np.int64)
    quarters = QuarterBands(_supplies(log, contract, days), contract.timezone)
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
