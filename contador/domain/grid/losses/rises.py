"""Finds the days from which non-technical loss rose and stayed up.

The weeks before each day teach how loss follows load on this transformer, which absorbs steady
meter errors and a wrong resistance. A rise is a run of later days above what they predict.
"""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from contador.domain.core.money import round_half_up
from contador.domain.grid.losses import fitting
from contador.domain.grid.losses.balance import LEAST_HOURS
from contador.domain.grid.losses.hours import HourlyEnergy
from contador.domain.metering.curves import Ints
from contador.domain.metering.spreading import Floats

REFERENCE_DAYS, LEAST_REFERENCE_DAYS = 42, 14
SHORTEST_DAYS, LONGEST_DAYS = 7, 28
LEAST_DAYS = LEAST_REFERENCE_DAYS + SHORTEST_DAYS
# The days before a range that bear on the rises found in it.
HISTORY_DAYS = REFERENCE_DAYS + LONGEST_DAYS
_STANDARD_ERRORS = 4.5
_SMALLEST_SHARE = 0.001


class LossRise(Struct, frozen=True, kw_only=True):
    """A lasting rise. `detected` is the day on which it became certain, and is sized up to then."""

    since: date
    detected: date
    kwh_per_day: Decimal
    percent: Decimal


class _LevelShift(NamedTuple):
    last: int
    first: int
    share: float


def lasting_rises(hours: HourlyEnergy) -> list[LossRise] | None:
    """The rises, oldest first, or None if too few days were measured to tell."""
    samples = hours.samples()
    day, length = samples.day, samples.stop - samples.first
    loss, fed = map(samples.mean_kw, (hours.delivered - hours.metered, hours.delivered))
    # An hour in which the transformer is off, or exports, has no share of loss to speak of.
    measured = np.bincount(day, length * (fed > 0), len(hours.days))
    days = np.flatnonzero((measured >= LEAST_HOURS) & ~hours.spread_days)
    if len(days) < LEAST_DAYS:
        return None

    use, kept = samples.mean_kw(hours.use), np.isin(day, days) & (fed > 0)
    own, weight = fitting.largest(samples, use), fitting.weights(use)
    terms = np.vstack(
        [fitting.shared_terms(samples, use), own, fitting.wire_terms(own, use.sum(axis=0))]
    )
    model = _LossModel(
        days.searchsorted(day[kept]), terms[:, kept], loss[kept], fed[kept], weight[kept]
    )
    rises, oldest = [], 0
    while shift := model.first_shift(oldest):
        since, detected = days[shift.first], days[shift.last]
        daily_kwh = 24 * fed[kept & (since <= day) & (day <= detected)].mean()
        rises.append(
            LossRise(
                since=hours.days[since],
                detected=hours.days[detected],
                kwh_per_day=round_half_up(Decimal(shift.share * daily_kwh)),
                percent=round_half_up(Decimal(shift.share * 100)),
            )
        )
        oldest = shift.last + 1
    return rises


class _LossModel:
    """Predicts loss from load. Its days are numbered among those that were measured."""

    def __init__(self, day: Ints, terms: Floats, loss: Floats, fed: Floats, weight: Floats) -> None:
        self.days = int(day[-1]) + 1
        self.firsts = day.searchsorted(np.arange(self.days + 1))
        self.terms, self.loss = terms * weight, loss * weight
        daily_terms, daily_loss, daily_fed = (
            np.add.reduceat(series * weight**2, self.firsts[:-1], axis=-1)
            for series in (terms, loss, fed)
        )
        self.daily_terms, self.daily_loss = daily_terms / daily_fed, daily_loss / daily_fed

    def first_shift(self, oldest: int) -> _LevelShift | None:
        """The upward shift that can be detected soonest, using no day before `oldest`."""
        shifts: list[_LevelShift] = []
        for first in range(oldest + LEAST_REFERENCE_DAYS, self.days - SHORTEST_DAYS + 1):
            if shifts and first + SHORTEST_DAYS > min(shifts).last:
                break
            after, errors = self._excess(max(oldest, first - REFERENCE_DAYS), first)
            means = after.cumsum() / np.arange(1, len(after) + 1)
            high = means > np.maximum(_STANDARD_ERRORS * errors, _SMALLEST_SHARE)
            shifts += [
                _LevelShift(first + last, first, float(means[last]))
                for last in np.flatnonzero(high).tolist()
                if _lasts_from_its_start(after[: last + 1])
            ]
        return min(shifts, default=None)

    def _excess(self, oldest: int, first: int) -> tuple[Floats, Floats]:
        """Each later day's loss above the prediction, and the standard error of their mean."""
        rows = slice(self.firsts[oldest], self.firsts[first])
        fit = fitting.fit(self.terms[:, rows], self.loss[rows])
        days = slice(oldest, first + LONGEST_DAYS)
        excess = self.daily_loss[days] - fit @ self.daily_terms[:, days]
        before, after = excess[: first - oldest], excess[first - oldest :]
        counts = np.arange(1, len(after) + 1)
        # A fit is closer to its own days than to any others, so their scatter is scaled up.
        overfit = 1 / (1 - min(len(fit) / (rows.stop - rows.start), 0.5))
        deviation = max(float(before.std(ddof=1)) * overfit, 1e-6)
        return after - before.mean(), deviation * np.sqrt(1 / counts + 1 / len(before))


def _lasts_from_its_start(excess: Floats) -> bool:
    """Whether these days are one lasting rise, and neither a burst nor a rise that starts later."""
    evidence_from_each_day = excess[::-1].cumsum() / np.sqrt(np.arange(1, len(excess) + 1))
    first_day_is_best_start = evidence_from_each_day.argmax() == len(excess) - 1
    most_days_are_up = (excess > excess.mean() / 3).mean() >= 0.8
    return bool(len(excess) >= SHORTEST_DAYS and most_days_are_up and first_day_is_best_start)
