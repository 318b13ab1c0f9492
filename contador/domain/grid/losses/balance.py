"""A transformer's balance by day: what came in, what was metered, and what became of the rest."""

from datetime import date
from decimal import Decimal
from enum import StrEnum, auto
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from msgspec import Struct

from contador.domain.core.money import CENT, round_half_up, trimmed
from contador.domain.core.periods import DAY, Period
from contador.domain.grid.losses.hours import HourlyEnergy
from contador.domain.grid.losses.technical import DEFAULTS, by_physics, by_study
from contador.domain.grid.network import TransformerSite
from contador.domain.metering.curves import Ints, Mask, from_millionths
from contador.domain.metering.spreading import Floats

# A day with fewer hours compared is shown, but not judged.
LEAST_HOURS = 6
# Spreading a reading leaves its days a few millionths apart, which must not count as a difference.
_MARGIN = 1000
_LEAST_DAYS_FOR_NOISE = 7
# The median gap between two draws of a normal distribution, in its standard deviations.
_MEDIAN_GAP = 0.954

N = TypeVar("N", int, Ints)


class LossMethod(StrEnum):
    PHYSICS = auto()
    ESCOBAR_MUNOZ = "escobar-munoz"


class LossFigures(Struct, frozen=True, kw_only=True):
    """The figures of a balance, in which delivered = metered + total loss + unmatched.

    Loss is counted only in the compared hours, in which every meter was read. `unmatched_kwh` is
    the difference between delivered and metered in the other hours.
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


class EnergyBalance(LossFigures, frozen=True, kw_only=True):
    """A balance over some days. `critical_kwh` is the mean critical level of the days judged."""

    method: LossMethod
    tolerance_percent: Decimal
    critical_kwh: Decimal | None
    days_above_critical: list[date]
    days: list[LossDay]


class _Totals(NamedTuple, Generic[N]):
    """The terms of a balance, as numbers or as arrays by day. Energy is in millionths of a kWh."""

    compared_seconds: N
    delivered: N
    metered: N
    compared_delivered: N
    total_loss: N
    service_drop_loss: N
    meter_loss: N
    secondary_loss: N

    @property
    def technical_loss(self) -> N:
        return self.service_drop_loss + self.meter_loss + self.secondary_loss

    @property
    def non_technical_loss(self) -> N:
        return self.total_loss - self.technical_loss


def balance(hours: HourlyEnergy, site: TransformerSite, method: LossMethod) -> EnergyBalance:
    daily = _daily_totals(hours, site, method)
    compared_hours, non_technical_loss = daily.compared_seconds / 3600, daily.non_technical_loss
    judged = (compared_hours >= LEAST_HOURS) & (daily.total_loss >= 0)
    tolerance_percent = site.over(DEFAULTS).tolerance_percent or Decimal(0)

    critical = most_typical_loss = np.zeros(len(hours.days))
    if judged.any():
        critical = _critical_level(daily, judged, float(tolerance_percent) / 100, method)
        hourly_loss = daily.total_loss[judged] / compared_hours[judged]
        most_typical_loss = _mean_plus_deviation(hourly_loss) * compared_hours
    above_critical = judged & (non_technical_loss > critical + _MARGIN)
    atypical = judged & (daily.total_loss > most_typical_loss + _MARGIN)
    negative = daily.total_loss < -_MARGIN

    spread, totals_of_days = hours.spread_days, np.array(daily).T
    days = [
        LossDay(
            **_figures(_Totals(*totals_of_days[index].tolist())),
            spread=bool(spread[index]),
            day=day,
            critical_kwh=kwh(round(critical[index])) if judged[index] else None,
            above_critical=bool(above_critical[index]),
            atypical=bool(atypical[index]),
            negative=bool(negative[index]),
        )
        for index, day in enumerate(hours.days)
    ]
    mean_critical = critical[judged].sum() * 24 / (compared_hours[judged].sum() or 1)
    return EnergyBalance(
        **_figures(_Totals(*totals_of_days.sum(axis=0).tolist())),
        spread=bool(spread.any()),
        method=method,
        tolerance_percent=tolerance_percent,
        critical_kwh=kwh(round(mean_critical)) if judged.any() else None,
        days_above_critical=[loss.day for loss in days if loss.above_critical],
        days=days,
    )


def periods_above_critical(days: list[LossDay]) -> list[Period]:
    """Runs of days above the critical level. A day that was not judged does not end one."""
    periods: list[Period] = []
    running = False
    for loss in days:
        if loss.above_critical:
            periods.append(Period(periods.pop().start if running else loss.day, loss.day + DAY))
        if loss.critical_kwh is not None:
            running = loss.above_critical
    return periods


def kwh(millionths: int) -> Decimal:
    """Millionths as kWh, exactly and with at least two decimals."""
    value = from_millionths(millionths)
    return value if value % CENT else value.quantize(CENT)


def _daily_totals(hours: HourlyEnergy, site: TransformerSite, method: LossMethod) -> _Totals[Ints]:
    technical = by_physics(hours, site) if method is LossMethod.PHYSICS else by_study(hours, site)
    return _Totals(
        compared_seconds=hours.by_day(np.diff(hours.edges) * hours.compared),
        delivered=hours.by_day(hours.delivered),
        metered=hours.by_day(hours.metered),
        compared_delivered=hours.by_day(hours.delivered * hours.compared),
        total_loss=hours.by_day((hours.delivered - hours.metered) * hours.compared),
        service_drop_loss=hours.by_day(technical.service_drops),
        meter_loss=hours.by_day(technical.meters),
        secondary_loss=hours.by_day(technical.secondary),
    )


def _critical_level(
    daily: _Totals[Ints], judged: Mask, tolerance: float, method: LossMethod
) -> Floats:
    """The non-technical loss that each day may have. `tolerance` is a share of the energy in."""
    hours = daily.compared_seconds / 3600
    hourly_loss = daily.non_technical_loss[judged] / hours[judged]
    if method is LossMethod.PHYSICS:
        return tolerance * np.abs(daily.compared_delivered) + 3 * _noise(hourly_loss) * hours
    hourly_delivered = float(daily.compared_delivered[judged].sum() / hours[judged].sum())
    return (_mean_plus_deviation(hourly_loss) + tolerance * hourly_delivered) * hours


def _figures(totals: _Totals[int]) -> dict[str, Any]:
    """The fields of `LossFigures`. With no hour compared, the losses are not known."""
    measured = {
        "delivered_kwh": kwh(totals.delivered),
        "metered_kwh": kwh(totals.metered),
        "unmatched_kwh": kwh(totals.delivered - totals.metered - totals.total_loss),
        "compared_hours": trimmed(round_half_up(Decimal(totals.compared_seconds) / 3600)),
    }
    if not totals.compared_seconds:
        return measured

    def percent(loss: int) -> Decimal | None:
        delivered = totals.compared_delivered
        return round_half_up(Decimal(100 * loss) / delivered) if delivered > 0 else None

    return measured | {
        "total_loss_kwh": kwh(totals.total_loss),
        "total_loss_percent": percent(totals.total_loss),
        "service_drop_loss_kwh": kwh(totals.service_drop_loss),
        "meter_loss_kwh": kwh(totals.meter_loss),
        "secondary_loss_kwh": kwh(totals.secondary_loss),
        "technical_loss_kwh": kwh(totals.technical_loss),
        "non_technical_loss_kwh": kwh(totals.non_technical_loss),
        "non_technical_loss_percent": percent(totals.non_technical_loss),
    }


def _mean_plus_deviation(values: Floats) -> float:
    return float(values.mean() + values.std())


def _noise(values: Floats) -> float:
    """A standard deviation from day-to-day changes, which neither theft nor its start inflates."""
    if len(values) < _LEAST_DAYS_FOR_NOISE:
        return 0
    return float(np.median(np.abs(np.diff(values))) / _MEDIAN_GAP)
