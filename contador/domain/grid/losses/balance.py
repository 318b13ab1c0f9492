"""A transformer's balance by day: what came in, what was metered, and what became of the rest."""

from datetime import date
from decimal import Decimal
from enum import StrEnum, auto
from typing import Any

import numpy as np
from msgspec import Struct

from contador.domain.core.money import CENT, round_half_up, trimmed
from contador.domain.core.periods import DAY, Period
from contador.domain.grid.losses.hours import Hours
from contador.domain.grid.losses.technical import DEFAULTS, by_physics, by_study
from contador.domain.grid.network import TransformerSite
from contador.domain.metering.curves import Ints, from_millionths
from contador.domain.metering.spreading import Floats

# A day with fewer hours compared is shown, but not judged.
LEAST_HOURS = 6
# Spreading a reading leaves its days a few millionths apart, which must not count as a difference.
_MARGIN = 1000
_LEAST_DAYS_FOR_NOISE = 7
# The median gap between two draws of a normal distribution, in its standard deviations.
_MEDIAN_GAP = 0.954


class Method(StrEnum):
    PHYSICS = auto()
    ESCOBAR_MUNOZ = "escobar-munoz"


class LossFigures(Struct, frozen=True, kw_only=True):
    """Delivered = metered + total loss + unmatched. Losses are those of the hours compared.

    `unmatched_kwh` is the difference in the other hours, where a reading is missing.
    """

    delivered_kwh: Decimal
    metered_kwh: Decimal
    unmatched_kwh: Decimal
    compared_hours: Decimal
    spread: bool
    total_loss_kwh: Decimal | None = None
    total_loss_percent: Decimal | None = None
    service_drop_loss_kwh: Decimal | None = None
    meter_loss_kwh: Decimal | None = None
    secondary_loss_kwh: Decimal | None = None
    technical_loss_kwh: Decimal | None = None
    non_technical_loss_kwh: Decimal | None = None
    non_technical_loss_percent: Decimal | None = None


class LossDay(LossFigures, frozen=True, kw_only=True):
    day: date
    critical_kwh: Decimal | None
    above_critical: bool
    atypical: bool
    negative: bool


class Balance(LossFigures, frozen=True, kw_only=True):
    """`critical_kwh` is the non-technical loss that a day may have, as a mean of those judged."""

    method: Method
    tolerance_percent: Decimal
    critical_kwh: Decimal | None
    days_above_critical: list[date]
    days: list[LossDay]


def balance(hours: Hours, site: TransformerSite, method: Method) -> Balance:
    technical = (by_physics if method is Method.PHYSICS else by_study)(hours, site)
    loss = (hours.delivered - hours.metered) * hours.compared
    hourly = hours.delivered, hours.metered, hours.delivered * hours.compared, loss, *technical
    seconds = np.diff(hours.edges) * hours.compared
    columns = np.array([hours.by_day(each) for each in (seconds, *hourly)], np.int64)
    length, fed, lost = columns[0] / 3600, columns[3], columns[4]
    unexplained = lost - columns[5:].sum(axis=0)

    judged = (length >= LEAST_HOURS) & (lost >= 0)
    tolerance = site.over(DEFAULTS).tolerance_percent or Decimal(0)
    critical, usual = np.zeros((2, len(length)))
    if judged.any():
        rates, share = unexplained[judged] / length[judged], float(tolerance) / 100
        if method is Method.PHYSICS:
            critical = share * np.abs(fed) + 3 * _noise(rates) * length
        else:
            mean_fed = fed[judged].sum() / length[judged].sum()
            critical = (_mean_plus_deviation(rates) + share * mean_fed) * length
        usual = _mean_plus_deviation(lost[judged] / length[judged]) * length
    spread = hours.spread_days
    days = [
        LossDay(
            **_figures(columns[:, n]),
            spread=bool(spread[n]),
            day=day,
            critical_kwh=kwh(round(critical[n])) if judged[n] else None,
            above_critical=bool(judged[n] and unexplained[n] > critical[n] + _MARGIN),
            atypical=bool(judged[n] and lost[n] > usual[n] + _MARGIN),
            negative=bool(lost[n] < -_MARGIN),
        )
        for n, day in enumerate(hours.days)
    ]
    daily_critical = critical[judged].sum() * 24 / (length[judged].sum() or 1)
    return Balance(
        **_figures(columns.sum(axis=1)),
        spread=bool(spread.any()),
        method=method,
        tolerance_percent=tolerance,
        critical_kwh=kwh(round(daily_critical)) if judged.any() else None,
        days_above_critical=[each.day for each in days if each.above_critical],
        days=days,
    )


def spells_above_critical(days: list[LossDay]) -> list[Period]:
    """Runs of days above the critical level. A day that was not judged does not end one."""
    spells: list[Period] = []
    running = False
    for each in days:
        if each.above_critical:
            spells.append(Period(spells.pop().start if running else each.day, each.day + DAY))
        if each.critical_kwh is not None:
            running = each.above_critical
    return spells


def kwh(millionths: int) -> Decimal:
    """Exact, and with at least two decimals."""
    value = from_millionths(millionths)
    return value if value % CENT else value.quantize(CENT)


def _figures(column: Ints) -> dict[str, Any]:
    seconds, delivered, metered, fed, lost, drops, meters, secondary = column.tolist()
    read = {
        "delivered_kwh": kwh(delivered),
        "metered_kwh": kwh(metered),
        "unmatched_kwh": kwh(delivered - metered - lost),
        "compared_hours": trimmed(round_half_up(Decimal(seconds) / 3600)),
    }
    if not seconds:
        return read
    technical = drops + meters + secondary

    def percent(energy: int) -> Decimal | None:
        return round_half_up(Decimal(100 * energy) / fed) if fed > 0 else None

    return read | {
        "total_loss_kwh": kwh(lost),
        "total_loss_percent": percent(lost),
        "service_drop_loss_kwh": kwh(drops),
        "meter_loss_kwh": kwh(meters),
        "secondary_loss_kwh": kwh(secondary),
        "technical_loss_kwh": kwh(technical),
        "non_technical_loss_kwh": kwh(lost - technical),
        "non_technical_loss_percent": percent(lost - technical),
    }


def _mean_plus_deviation(values: Floats) -> float:
    return float(values.mean() + values.std())


def _noise(values: Floats) -> float:
    """A standard deviation from day-to-day changes, which neither theft nor its start inflates."""
    if len(values) < _LEAST_DAYS_FOR_NOISE:
        return 0
    return float(np.median(np.abs(np.diff(values))) / _MEDIAN_GAP)
