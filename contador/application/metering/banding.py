"""A contract's curve, with the band of its tariff in which each interval lies."""

from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

import numpy as np

from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView
from contador.application.metering.charts import MarkedCurve, check_span, mark
from contador.application.metering.supply_points import SupplyPoint
from contador.application.metering.timelines import load_facts
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.contracts.accounts import Contract
from contador.domain.core.periods import Period
from contador.domain.metering.curves import KWH, Curve, Ints, from_millionths
from contador.tariffs_rules.quarter_bands import NO_BAND, QuarterBands
from contador.tariffs_rules.supply import Supply


class BandedCurve(NamedTuple):
    """`bands` has an index into `names` for each interval. One with no band has the name None."""

    marked: MarkedCurve
    bands: Ints
    names: list[str | None]

    def kwh_by_band(self) -> dict[str | None, Decimal]:
        kwh = self.marked.curve.channels[KWH]
        return {
            self.names[band]: from_millionths(kwh[self.bands == band].sum())
            for band in set(self.bands.tolist())
        }


def banded_curve(log: LogView, contract: Contract, period: Period) -> BandedCurve:
    """Only days within the contract, on the meters that it had."""
    check_span(*period.instants(contract.timezone))
    days = period.clip(contract.start, contract.until)
    if days is None:
        return BandedCurve(MarkedCurve.joined([]), np.empty(0, np.int64), [])
    start, end = days.instants(contract.timezone)
    meters, supplies = linked_meters(log, [contract.meter]), _supplies(log, contract, days)
    [facts] = load_facts(log, meters, [SupplyPoint.of(meters, contract, days)])
    parts: list[tuple[str, MarkedCurve]] = []
    for stay, meter in zip(facts.stays, facts.timeline(supplies[-1]).meters, strict=True):
        curve = stay.own.curve.overlaid(meter.curve.touching(start, end))
        # One that reaches beyond these days may hold another customer's use.
        curve = curve[(start <= curve.start) & (curve.end <= end)]
        # A meter that was taken out and put back within an interval has it in both its stays.
        parts = [
            (name, _without(part, curve) if name == stay.whole.meter else part)
            for name, part in parts
        ]
        parts.append((stay.whole.meter, mark(stay.own, curve)))
    marked = MarkedCurve.joined([part for _, part in parts])
    quarters, inside = QuarterBands(supplies, contract.timezone), marked.curve
    straddles = quarters.straddled(inside.start, inside.end)
    bands = np.where(straddles, quarters.names.index(NO_BAND), quarters.at(inside.start))
    return BandedCurve(marked, bands, [name or None for name in quarters.names])


def _without(marked: MarkedCurve, later: Curve) -> MarkedCurve:
    return marked._replace(curve=marked.curve[~np.isin(marked.curve.start, later.start)])


def _supplies(log: LogView, contract: Contract, days: Period) -> list[Supply]:
    tariffs, timezone = Tariffs(log), contract.timezone
    return [
        plan.supply
        for code, run in groupby(contract.agreements_in(days), key=lambda dated: dated[1].tariff)
        for plan in tariffs.logged(code).plans(
            list(run), cycle=days, issued=days.until, timezone=timezone
        )
    ]
