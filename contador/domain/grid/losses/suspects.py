"""Ranks a transformer's meters by how well their use explains its non-technical loss.

A meter that records 70% of its customer's use leaves a loss of 3/7 of what it records, in every
hour. One that is fed by another transformer leaves a loss of minus all that it records.
"""

from decimal import Decimal
from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from contador.domain.core.money import round_half_up
from contador.domain.grid.losses import fitting
from contador.domain.grid.losses.hours import HourlyEnergy, net_energy
from contador.domain.grid.losses.rises import LossRise
from contador.domain.grid.losses.technical import by_physics
from contador.domain.grid.network import TransformerSite
from contador.domain.metering.curves import MILLION, Curve
from contador.domain.metering.spreading import Floats, spread

LEAST_SAMPLES = 24
# Evidence of this many standard errors is beyond chance.
_SURE = 4.5
# An honest meter may be this far out.
_ACCURACY = 0.03
_MOST_EXPLAINERS = 8
# How near to all of a meter's use the loss must be, to blame its link.
_WHOLE = 0.25


class SuspectFinding(StrEnum):
    UNDER_REGISTERS = auto()
    USE_FELL = auto()
    FED_ELSEWHERE = auto()


class MeterScore(Struct, frozen=True, kw_only=True):
    """The evidence against a meter, as a `score` in standard errors. A suspect has a finding."""

    meter: str
    score: Decimal
    finding: SuspectFinding | None = None
    missed_kwh: Decimal | None = None
    missed_percent: Decimal | None = None


class _Slope(NamedTuple):
    """The kWh of loss for each kWh that a meter records, and its standard error."""

    value: float
    error: float

    def is_about(self, whole: int) -> bool:
        return abs(self.value - whole) < _WHOLE and abs(self.value) > _SURE * self.error


class LossResiduals:
    """What is left of the loss and of each meter's use, once load and time of day are set aside."""

    def __init__(self, hours: HourlyEnergy, site: TransformerSite) -> None:
        self.hours, self.samples = hours, hours.samples()
        self.count = len(self.samples.first)
        self.enough = self.count >= LEAST_SAMPLES
        non_technical_loss = hours.delivered - hours.metered - by_physics(hours, site).total
        self.loss = self.samples.mean_kw(non_technical_loss)
        self.use = self.samples.mean_kw(hours.use)

    def ranking(self, rise: "tuple[LossRise, LossResiduals] | None" = None) -> list[MeterScore]:
        """The meters, the likeliest suspect first.

        If these hours start with a rise, `rise` gives it with the residuals of the weeks before.
        """
        if not self.enough:
            return []
        scores = [self._score(row, slope) for row, slope in enumerate(self._slopes(self.use))]
        if rise and not any(score.missed_kwh for score in scores):
            scores = [self._score_fall(row, *rise) or score for row, score in enumerate(scores)]
        return sorted(
            scores, key=lambda meter: (meter.missed_kwh is None, -meter.score, meter.meter)
        )

    def feeds(self, curve: Curve) -> bool:
        """Whether the loss holds all the use of a meter that is linked to another transformer."""
        if not self.enough:
            return False
        use = self.samples.mean_kw(spread(curve, net_energy(curve), self.hours.edges).energy)
        return self._slopes(np.vstack([self.use, use]))[-1].is_about(1)

    def _score(self, row: int, slope: _Slope) -> MeterScore:
        meter, score = self.hours.meters[row], (slope.value - _ACCURACY) / slope.error
        if slope.is_about(-1):
            return MeterScore(
                meter=meter, score=_figure(score), finding=SuspectFinding.FED_ELSEWHERE
            )
        if score < _SURE:
            return MeterScore(meter=meter, score=_figure(score))
        return MeterScore(
            meter=meter,
            score=_figure(score),
            finding=SuspectFinding.UNDER_REGISTERS,
            missed_kwh=_figure(slope.value * self.hours.use[row].sum() / MILLION),
            missed_percent=_figure(100 * slope.value / (1 + slope.value)),
        )

    def _score_fall(self, row: int, rise: LossRise, before: "LossResiduals") -> MeterScore | None:
        """Catches a stopped meter: it has no use to regress on, but it fell as the loss rose."""
        meter = self.hours.meters[row]
        if meter not in before.hours.meters or not self.hours.linked[row].all():
            return None
        was, now = before._daily_kw(before.hours.meters.index(meter)), self._daily_kw(row)
        if not (len(was) and len(now)):
            return None
        fall_kw, rise_kw = np.median(was) - np.median(now), float(rise.kwh_per_day) / 24
        error = max(np.sqrt(was.var() / len(was) + now.var() / len(now)), fall_kw / 100, 1e-6)
        # Unlike a holiday or a season, it comes at once and stays.
        abrupt = np.quantile(now, 0.85) < 0.75 * np.median(was[-7:])
        beyond_chance = fall_kw > _SURE * error
        if not (abrupt and beyond_chance and 0.5 < rise_kw / fall_kw < 2):
            return None
        return MeterScore(
            meter=meter,
            score=_figure(fall_kw / error),
            finding=SuspectFinding.USE_FELL,
            missed_kwh=_figure(fall_kw * self.hours.lengths.sum()),
            missed_percent=_figure(100 * fall_kw / np.median(was)),
        )

    def _daily_kw(self, row: int) -> Floats:
        counts = np.bincount(self.samples.day)
        return np.bincount(self.samples.day, self.use[row])[counts > 0] / counts[counts > 0]

    def _slopes(self, use: Floats) -> list[_Slope]:
        """Each meter's slope, by forward selection: sure explainers are set aside one by one."""
        weight, own = fitting.weights(self.use), fitting.largest(self.samples, self.use)
        shared = fitting.shared_terms(self.samples, self.use) * weight
        wires = fitting.wire_terms(own, self.use.sum(axis=0)) * weight
        both = _without(np.vstack([self.loss, use]) * weight, shared)
        wires = _without(wires, shared)
        both -= fitting.fit(wires, both.T).T @ wires
        free = self.count - len(shared) - len(wires)
        loss, use = both[0], both[1:]

        def slopes_given(rows: Floats, given: list[int]) -> list[_Slope]:
            loss_left, *uses_left = _without(np.vstack([loss, rows]), use[given])
            return [_slope(loss_left, use_left, free - len(given)) for use_left in uses_left]

        chosen: list[int] = []
        while True:
            slopes = slopes_given(use, chosen)
            sureness = [abs(slope.value) / slope.error for slope in slopes]
            if max(sureness) < _SURE or len(chosen) == min(_MOST_EXPLAINERS, self.count // 8):
                break
            chosen.append(int(np.argmax(sureness)))
        for row in chosen:
            [slopes[row]] = slopes_given(use[[row]], [other for other in chosen if other != row])
        return slopes


def _without(rows: Floats, known: Floats) -> Floats:
    """What is left of each row once the known ones have explained all that they can."""
    return rows - np.linalg.lstsq(known.T, rows.T)[0].T @ known


def _slope(loss: Floats, use: Floats, free: int) -> _Slope:
    if (size := use @ use) < 1e-12:
        return _Slope(0, np.inf)
    value = use @ loss / size
    left = loss - value * use
    # A meter's few busy hours may carry its slope, so their errors count the most (White's
    # estimate), though never for less than the others'.
    variance = max(left @ left * size, len(use) * (use**2 @ left**2)) / (free - 1)
    return _Slope(float(value), max(float(np.sqrt(variance) / size), 1e-4))


def _figure(value: float) -> Decimal:
    return round_half_up(Decimal(float(value)))
