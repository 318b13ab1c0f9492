"""A contract's curve, with the band of its tariff in which each interval lies."""

from itertools import groupby

from contador.adapters.log.curves import CurveRequest
from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView
from contador.application.metering.charts import Interval, check_span, marked_curves
from contador.application.metering.supply_points import SupplyPoint
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.contracts.accounts import Contract
from contador.domain.core.periods import Period
from contador.tariffs_rules.calendars import QUARTER_SECONDS


def banded_curve(
    log: LogView, contract: Contract, period: Period
) -> list[tuple[Interval, str | None]]:
    """Only days within the contract, on the meters that it had."""
    check_span(*period.instants(contract.timezone))
    days = period.clip(contract.start, contract.until)
    if days is None:
        return []
    start, end = days.instants(contract.timezone)
    spells = SupplyPoint.of(linked_meters(log, [contract.meter]), contract, days).spells
    curves = marked_curves(log, [CurveRequest(each.meter, each.start, each.end) for each in spells])
    # A meter that was taken out and put back within an interval has it in both of its spells.
    intervals = {
        (spell.meter, each.start): each
        for spell, curve in zip(spells, curves, strict=True)
        for each in curve
    }
    quarters, found = _bands(log, contract, days), []
    for each in intervals.values():
        # One that reaches beyond these days may hold another customer's use.
        if start <= each.start and each.end <= end:
            first, last = ((at - start) // QUARTER_SECONDS for at in (each.start, each.end - 1))
            bands = set(quarters[first : last + 1])
            found.append((each, bands.pop() if len(bands) == 1 else None))
    return found


def _bands(log: LogView, contract: Contract, days: Period) -> list[str | None]:
    """The band of each quarter-hour."""
    tariffs, timezone = Tariffs(log), contract.timezone
    quarters: list[str | None] = []
    for code, run in groupby(contract.agreements_in(days), key=lambda each: each[1].tariff):
        tariff = tariffs.logged(code)
        for plan in tariff.plans(list(run), cycle=days, issued=days.until, timezone=timezone):
            supply, (start, end) = plan.supply, plan.supply.period.instants(timezone)
            if supply.calendar:
                quarters += supply.calendar.bands_of(supply.period, timezone, supply.holidays)
            else:
                quarters += [None] * ((end - start) // QUARTER_SECONDS)
    return quarters
