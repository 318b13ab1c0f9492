"""Estimates intervals from valid ones: by a straight line, or from days of the same kind."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby, islice

import numpy as np
from numpy.typing import NDArray

from contador.domain.core.periods import DAY, Period, instant, midnight
from contador.domain.metering.curves import KWH, LONG_SECONDS, MISSING, Curve, Ints
from contador.domain.metering.spreading import Floats
from contador.domain.metering.validation.events import EstimateRule
from contador.domain.metering.validation.settings import ValidationSettings

# How far away a day may be and still be like another.
REACH_DAYS = 60
_DAY_SECONDS, _QUARTER_SECONDS = 86400, 900
_LONGEST_DAY_SECONDS = 25 * 3600
_WATT_HOUR = 1000
_NEARBY = 8
_FRIDAY, _SUNDAY = 4, 6


def blanks(
    gaps: Iterable[tuple[int, int]], around: Curve, channels: Collection[str], timezone: str
) -> Curve:
    """Intervals with no values that fill some gaps, cut as the nearest ones of a curve are."""
    pieces = []
    for start, end in gaps:
        edges = np.array([start, *_cuts(start, end, around, timezone), end], np.int64)
        nothing = np.full(len(edges) - 1, MISSING, np.int64)
        pieces.append(Curve(edges[:-1], edges[1:], dict.fromkeys((KWH, *channels), nothing)))
    return Curve.joined(pieces)


def _cuts(start: int, end: int, around: Curve, timezone: str) -> Sequence[int]:
    step, phase = _QUARTER_SECONDS, 0
    if len(around):
        index = int(around.start.searchsorted(start))
        near = around[max(index - _NEARBY, 0) : index + _NEARBY]
        seconds = near.end - near.start
        usual = int(np.argsort(seconds, kind="stable")[len(near) // 2])
        step, phase = int(seconds[usual]), int(near.start[usual])
    if step < LONG_SECONDS:
        return range(start + 1 + (phase - start - 1) % step, end, step)
    days = Period(instant(start, timezone).date(), instant(end, timezone).date() + DAY)
    midnights = (midnight(day, timezone) for day in days.each_day())
    return [at for at in midnights if start < at < end and step <= _LONGEST_DAY_SECONDS]


@dataclass(frozen=True, slots=True)
class Filler:
    """Estimates values from `valid`, which holds measured intervals alone and no estimates."""

    valid: Curve
    timezone: str
    holidays: Collection[date] = ()
    settings: ValidationSettings = ValidationSettings()  # noqa: RUF009 (it is frozen)

    def filled(self, blank: Curve) -> tuple[Curve, NDArray[np.object_]]:
        """Values for what is `MISSING`, where there is anything to go by, and each one's rule."""
        channels, rules = {}, np.full(len(blank), EstimateRule.REGISTERS, np.object_)
        for name in sorted(blank.channels, key=lambda name: name == KWH):
            values = channels[name] = blank.channels[name].copy()
            holes = np.flatnonzero(values == MISSING)
            known = self.valid[self.valid.channel(name) != MISSING]
            if not len(holes) or not len(known):
                continue
            rates = known.channels[name] / (known.end - known.start)
            breaks = np.flatnonzero(blank.start[holes[1:]] != blank.end[holes[:-1]]) + 1
            for rows in np.split(holes, breaks):
                run = blank[rows]
                estimated, rule = self._rates(run, known, rates)
                rows, energy = rows[~np.isnan(estimated)], estimated * (run.end - run.start)
                values[rows] = np.rint(energy[~np.isnan(energy)] / _WATT_HOUR) * _WATT_HOUR
                rules[rows] = rule
        return Curve(blank.start, blank.end, channels), rules

    def _rates(self, run: Curve, known: Curve, rates: Floats) -> tuple[Floats, EstimateRule]:
        after = int(known.start.searchsorted(run.start[0]))
        sides = [index for index in (after - 1, after) if 0 <= index < len(known)]
        hole = known.start[sides[-1]] - known.end[sides[0]]
        if len(sides) == 2 and hole <= self.settings.line_minutes * 60:
            return np.interp(
                _middles(run), _middles(known[after - 1 : after + 1]), rates[sides]
            ), EstimateRule.LINE
        if (known.end - known.start)[sides].max() > _LONGEST_DAY_SECONDS:
            return np.full(len(run), rates[sides].mean()), EstimateRule.DAILY_MEAN
        moments = [instant(at, self.timezone) for at in _middles(run).tolist()]
        by_day = [
            self._like(
                day,
                [moment.hour * 3600 + moment.minute * 60 + moment.second for moment in within],
                known,
                rates,
            )
            for day, within in groupby(moments, key=lambda moment: moment.date())
        ]
        return np.concatenate(by_day), EstimateRule.LIKE_DAYS

    def _like(self, day: date, clock: list[int], known: Curve, rates: Floats) -> Floats:
        """The mean, at some times of the clock, of the nearest days of one kind that have them."""

        def on(other: date) -> Floats | None:
            start, end = Period(other, other + DAY).instants(self.timezone)
            at = start + np.array(clock)
            rows = known.start.searchsorted(at, "right") - 1
            whole = end - start == _DAY_SECONDS and ((rows >= 0) & (at < known.end[rows])).all()
            return rates[rows] if whole else None

        others = (day + DAY * away * side for away in range(1, REACH_DAYS + 1) for side in (-1, 1))
        alike = (on(other) for other in others if self._kind(other) == self._kind(day))
        day_rates = list(
            islice(
                (rates_on for rates_on in alike if rates_on is not None), self.settings.like_days
            )
        )
        mean: Floats = np.mean(day_rates, axis=0) if day_rates else np.full(len(clock), np.nan)
        return mean

    def _kind(self, day: date) -> int:
        """A working day, a Saturday, or a Sunday or holiday."""
        return _SUNDAY if day in self.holidays else max(day.weekday(), _FRIDAY)


def _middles(curve: Curve) -> Ints:
    return (curve.start + curve.end) // 2
