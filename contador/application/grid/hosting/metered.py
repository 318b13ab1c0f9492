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
from contador.domain.grid.hosting.day import STEP_HOURS, STEP_MINUTES, STEPS, Floats
from contador.domain.metering.curves import EXPORT_KWH, KVARH, KWH, MILLION, MISSING, Curve, Ints
from contador.projections.billing.bills import bills_of_accounts, cancellations
from contador.projections.contracts.accounts import contracts_of_meters
from contador.projections.metering.usage import total_usage

_LONGEST_SECONDS, _DAYS_SEARCHED = 3600, 31


class Drawn(NamedTuple):
    """By step. `kvar` is None if it was not read."""

    kw: Floats
    kvar: Floats | None


def drawn_on(
    snapshot: ReadView, meters: Sequence[str], days: Period, timezone: str
) -> dict[date, dict[str, Drawn]]:
    """For each day, the meters that have all of it in intervals of an hour or less."""
    wanted = [CurveRequest(meter, *days.instants(timezone)) for meter in meters]
    curves = [each.curve for each in stored_curves(snapshot.log, wanted)]
    found: dict[date, dict[str, Drawn]] = {}
    for day in days.each_day():
        ends, starts = Period(day, day + DAY).instants(timezone), _step_starts(day, timezone)
        found[day] = {}
        for meter, whole in zip(meters, curves, strict=True):
            curve = whole.touching(*ends)
            if curve.gaps(*ends) or (curve.end - curve.start).max() > _LONGEST_SECONDS:
                continue
            exported, reactive = curve.channel(EXPORT_KWH), curve.channel(KVARH)
            net = curve.channel(KWH) - np.where(exported == MISSING, 0, exported)
            kvar = None if (reactive == MISSING).any() else _power(curve, reactive, starts)
            found[day][meter] = Drawn(_power(curve, net, starts), kvar)
    return found


def busiest_day(snapshot: ReadView, meters: Sequence[str], timezone: str) -> date | None:
    """In their last month of readings: of the days that most of them have, the highest peak's."""
    ends = [each.end for each in snapshot.ask(total_usage, meters).values() if each.end]
    if not ends:
        return None
    until = instant(int(max(ends).timestamp()), timezone).date()
    days = drawn_on(snapshot, meters, Period(until - _DAYS_SEARCHED * DAY, until), timezone)
    ranked = [
        (len(drawn), np.sum([each.kw for each in drawn.values()], axis=0).max(), day)
        for day, drawn in days.items()
        if drawn
    ]
    return max(ranked)[2] if ranked else None


def billed_mean_kw(snapshot: ReadView, meters: Sequence[str], day: date | None) -> dict[str, float]:
    """From each meter's standing bill that is nearest to the day, or else from its latest."""
    contracts = snapshot.ask(contracts_of_meters, meters).values()
    accounts = sorted({each.account for served in contracts for each in served})
    positions = [at for some in snapshot.ask(bills_of_accounts, accounts).values() for at in some]
    documents = (each.event for each in bills_at(snapshot.log, positions))
    bills = [each for each in documents if isinstance(each, BillIssued) and each.meter in meters]
    cancelled = snapshot.ask(cancellations, [each.number for each in bills])

    def days_away(issued: BillIssued) -> int:
        period, wanted = issued.bill.period, day or date.max
        return max((period.start - wanted).days, (wanted - period.last_day).days)

    found = {}
    for each in sorted(bills, key=days_away):
        if each.number not in cancelled and each.meter not in found:
            kwh = sum(section.quantities.amount(KWH) for section in each.bill.sections)
            found[each.meter] = float(kwh) / (24 * each.bill.period.days)
    return found


def _step_starts(day: date, timezone: str) -> Ints:
    """By the wall clock: a skipped hour takes the next one's load, and a repeated one its first."""
    first = datetime.combine(day, time(), zone(timezone))
    steps = (first + timedelta(minutes=step * STEP_MINUTES) for step in range(STEPS))
    return np.array([int(each.timestamp()) for each in steps])


def _power(curve: Curve, millionths: Ints, starts: Ints) -> Floats:
    edges, so_far = np.r_[curve.start[0], curve.end], np.r_[0, np.cumsum(millionths)]
    before, after = (np.interp(starts + each, edges, so_far) for each in (0, STEP_MINUTES * 60))
    kw: Floats = ((after - before) / MILLION / STEP_HOURS).round(7)
    return kw
