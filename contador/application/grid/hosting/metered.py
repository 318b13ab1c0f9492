"""What the log knows of a feeder's loads: curves by ten-minute step, and billed energy."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.application.billing.bills import bills_at
from contador.application.core.services import ReadView
from contador.domain.billing.bills import BillIssued
from contador.domain.core.periods import DAY, Period, instant, zone
from contador.domain.grid.hosting.day import STEP_MINUTES, STEPS, Floats
from contador.domain.grid.losses.hours import HOUR, net_energy
from contador.domain.metering.curves import KVARH, KWH, MILLION, MISSING, Curve, Ints
from contador.domain.metering.spreading import spread
from contador.projections.billing.bills import bills_of_accounts, cancellations
from contador.projections.contracts.accounts import contracts_of_meters
from contador.projections.metering.usage import total_usage

_DAYS_SEARCHED = 31
_STEP_SECONDS = STEP_MINUTES * 60


class MeteredLoad(NamedTuple):
    """A meter's mean power in each step of a day. `kvar` is None if it was not read."""

    kw: Floats
    kvar: Floats | None


def metered_loads(
    view: ReadView, meters: Sequence[str], days: Period, timezone: str
) -> dict[date, dict[str, MeteredLoad]]:
    """For each day, the load of each meter that has all of it in intervals of an hour or less."""
    requests = [CurveRequest(meter, *days.instants(timezone)) for meter in meters]
    curves = [stored.curve for stored in stored_curves(view.log, requests)]
    loads: dict[date, dict[str, MeteredLoad]] = {}
    for day in days.each_day():
        ends, starts = Period(day, day + DAY).instants(timezone), _step_starts(day, timezone)
        loads[day] = {}
        for meter, whole in zip(meters, curves, strict=True):
            curve = whole.touching(*ends)
            if curve.gaps(*ends) or (curve.end - curve.start).max() > HOUR:
                continue
            reactive = curve.channel(KVARH)
            kvar = None if (reactive == MISSING).any() else _mean_power(curve, reactive, starts)
            loads[day][meter] = MeteredLoad(_mean_power(curve, net_energy(curve), starts), kvar)
    return loads


def busiest_day(view: ReadView, meters: Sequence[str], timezone: str) -> date | None:
    """The day with the highest peak in the meters' last month of readings.

    Only the days on which the most meters were fully read are considered.
    """
    ends = [usage.end for usage in view.ask(total_usage, meters, view.log).values() if usage.end]
    if not ends:
        return None
    until = instant(int(max(ends).timestamp()), timezone).date()
    days = metered_loads(view, meters, Period(until - _DAYS_SEARCHED * DAY, until), timezone)
    ranked = [
        (len(loads), np.sum([load.kw for load in loads.values()], axis=0).max(), day)
        for day, loads in days.items()
        if loads
    ]
    if not ranked:
        return None
    _, _, busiest = max(ranked)
    return busiest


def billed_mean_kw(view: ReadView, meters: Sequence[str], day: date | None) -> dict[str, float]:
    """Each meter's mean power, from its standing bill nearest to the day, or else its latest."""
    contracts = view.ask(contracts_of_meters, meters).values()
    accounts = sorted({contract.account for served in contracts for contract in served})
    positions = [at for own in view.ask(bills_of_accounts, accounts).values() for at in own]
    documents = (recorded.event for recorded in bills_at(view.log, positions))
    bills = [
        document
        for document in documents
        if isinstance(document, BillIssued) and document.meter in meters
    ]
    cancelled = view.ask(cancellations, [issued.number for issued in bills])

    def days_away(issued: BillIssued) -> int:
        period, wanted = issued.bill.period, day or date.max
        return max((period.start - wanted).days, (wanted - period.last_day).days)

    mean_kw = {}
    for issued in sorted(bills, key=days_away):
        if issued.number not in cancelled and issued.meter not in mean_kw:
            kwh = sum(section.quantities.amount(KWH) for section in issued.bill.sections)
            mean_kw[issued.meter] = float(kwh) / (24 * issued.bill.period.days)
    return mean_kw


def _step_starts(day: date, timezone: str) -> Ints:
    """The instant at which each step starts by the wall clock.

    When clocks change, a skipped hour takes the next one's load, and a repeated hour its first.
    """
    first = datetime.combine(day, time(), zone(timezone))
    steps = (first + timedelta(minutes=step * STEP_MINUTES) for step in range(STEPS))
    return np.array([int(start.timestamp()) for start in steps])


def _mean_power(curve: Curve, millionths: Ints, starts: Ints) -> Floats:
    """The kW (or kvar) in the step at each start.

    `spread` works in whole units, so it is given kW·s and not kWh: an hour's six steps then come
    out exactly equal, and need only one power flow.
    """
    # Each step has its own two edges, because steps jump or overlap when clocks change.
    edges = np.column_stack([starts, starts + _STEP_SECONDS]).ravel()
    in_steps = spread(curve, millionths * HOUR, edges).energy[::2]
    kw: Floats = (in_steps / MILLION / _STEP_SECONDS).round(7)
    return kw
