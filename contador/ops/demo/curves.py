"""Generated load curves for the demo: a shape for each kind of supply, with seeded noise."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

import numpy as np

from contador.domain.core.periods import Period, instant
from contador.domain.metering.curves import KVARH, KWH, Curve


class LoadShape(NamedTuple):
    kw: Callable[[datetime], float]
    minutes: int = 15
    kvarh_per_kwh: float | None = None

    def curve(self, period: Period, timezone: str) -> Curve:
        seconds = self.minutes * 60
        start = np.arange(*period.instants(timezone), seconds, dtype=np.int64)
        kw = np.array([self.kw(instant(second, timezone)) for second in start.tolist()])
        # RandomState, unlike the newer generators, promises the same numbers in every version.
        wh = kw * seconds / 3.6 * np.random.RandomState(2025).uniform(0.8, 1.2, len(start))
        channels = {KWH: wh.astype(np.int64) * 1000}
        if self.kvarh_per_kwh:
            channels[KVARH] = (wh * self.kvarh_per_kwh).astype(np.int64) * 1000
        return Curve(start, start + seconds, channels)


def _workshop_kw(at: datetime) -> float:
    if (at.month, at.day, at.hour) == (11, 30, 23):  # A furnace left on, for the alarm.
        return 260
    return 140 if 7 <= at.hour < (20, 20, 20, 20, 20, 14, 0)[at.weekday()] else 25


def _bakery_kw(at: datetime) -> float:
    if (at.month, at.day, at.hour, at.minute) == (11, 12, 6, 0):  # A spike, for the review queue.
        return 130
    return 24 if 4 <= at.hour < 8 else 14 if 8 <= at.hour < 20 else 3


WORKSHOP = LoadShape(_workshop_kw, kvarh_per_kwh=0.55)
BAKERY = LoadShape(_bakery_kw)
HOME = LoadShape(lambda at: 1.0 if at.hour in (8, 14, 20, 21, 22) else 0.2, minutes=60)
CHARGER = LoadShape(lambda at: 3.3 if at.hour < 4 and at.day % 2 else 0.01)
