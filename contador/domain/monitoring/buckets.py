"""Cuts local time into buckets of any length."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from contador.domain.core.errors import Invalid
from contador.domain.core.periods import DAY, add_months, instant, midnight
from contador.domain.metering.curves import Ints

MOST_BUCKETS = 200_000
_SECONDS = {"s": 1, "min": 60, "h": 3600}
_FORM = re.compile(r"([1-9][0-9]{0,4})(s|min|h|d|w|mo)")


class BucketSize(NamedTuple):
    """The length of a bucket, such as 15min or 1mo."""

    size: int
    unit: str

    @classmethod
    def read(cls, text: str) -> "BucketSize":
        match = _FORM.fullmatch(text)
        if not match or int(match[1]) > _largest_size(match[2]):
            raise Invalid("monitoring.bad_resolution", text=text, field="resolution")
        return cls(int(match[1]), match[2])

    def edges(self, start: int, end: int, timezone: str) -> Ints:
        """The edges of the whole buckets that cover a span. Short ones restart at each midnight."""
        first = instant(start, timezone).date()
        if self.unit not in _SECONDS:
            edges = np.array(list(self._day_edges(first, end, timezone)), np.int64)
        elif (end - start) // (seconds := self.size * _SECONDS[self.unit]) > MOST_BUCKETS:
            raise Invalid("monitoring.too_many_points", most=MOST_BUCKETS, field="resolution")
        else:
            days = (first + DAY * n for n in range((end - start) // 86400 + 4))
            edges = np.concatenate([_within(day, seconds, timezone) for day in days])
        edges = np.unique(edges)
        return edges[edges.searchsorted(start, "right") - 1 : edges.searchsorted(end) + 1]

    def _day_edges(self, day: date, end: int, timezone: str) -> Iterator[int]:
        day -= DAY * {"d": 0, "w": day.weekday(), "mo": day.day - 1}[self.unit]
        while (edge := midnight(day, timezone)) < end:
            yield edge
            if self.unit == "mo":
                day = add_months(day, self.size)
            else:
                day += DAY * self.size * (7 if self.unit == "w" else 1)
        yield edge


def _largest_size(unit: str) -> int:
    """A bucket measured in seconds, minutes or hours lasts a day at most."""
    return 86400 // _SECONDS[unit] if unit in _SECONDS else 999


def _within(day: date, seconds: int, timezone: str) -> Ints:
    """Up to an hour, buckets are real time; longer ones keep to the wall clock."""
    if seconds <= 3600:
        first, end = midnight(day, timezone), midnight(day + DAY, timezone)
        return np.arange(first, end, seconds, dtype=np.int64)
    start = datetime.combine(day, time(), ZoneInfo(timezone))
    moments = (start + timedelta(seconds=offset) for offset in range(0, 86400, seconds))
    return np.array([int(moment.timestamp()) for moment in moments], np.int64)
