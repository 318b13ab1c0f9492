"""A contract's billing periods. Each follows from the anchor day, never from the period before."""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from contador.domain.contracts.accounts import Contract
from contador.domain.core.periods import DAY, Period, add_months, days_in_month

# Meters are not read on the same day each month, so a period may be this far from its mean length.
_MEAN_MONTH_DAYS, _SLACK_DAYS = 30.4, 5
# A reading ends a period if it is the nearest to the anchor day, and no further off than this.
READING_REACH_DAYS = 13


class Billable(NamedTuple):
    """The days of one bill, and the period that they are the whole of or a part of."""

    days: Period
    cycle: Period


class _Rhythm(NamedTuple):
    months: int
    anchor: int
    anchor_is_stated: bool
    by_readings: bool


def follows_readings(contract: Contract) -> bool:
    return any(terms.terms.get("reading_to_reading") for terms in contract.agreements.values())


class Schedule:
    """Cuts a contract's days into bills. `read_on` are the days on which its meter was read."""

    def __init__(self, contract: Contract, read_on: Sequence[date] = ()) -> None:
        self.contract, self._read_on = contract, read_on
        starts = sorted(contract.agreements)
        # Stating the anchor that a contract already had changes nothing.
        self._changes = [next(run) for _, run in groupby(starts, key=self._beat)]

    def on(self, day: date) -> Billable:
        """The bill that holds a day of the contract. Its start or end, or a change of cycle or of
        anchor, cuts a period short."""
        contract = self.contract
        since = max(change for change in self._changes if change <= day)
        rhythm = self._rhythm(since)
        origin = self._origin(since)
        whole = _whole_cycle(origin, rhythm.months, rhythm.anchor, day)
        if rhythm.by_readings:
            whole = self._between_readings(origin, rhythm, whole, day)
        ends = [*self._changes, *filter(None, [contract.until])]
        days = next(part for part in whole.cut(ends) if day < part.until)
        return Billable(days, _period_of(whole, rhythm.months))

    def of(self, asked: Period) -> Billable | None:
        """Days that were asked for by their dates, as far as the contract covers them.

        They are a part of the period that they lie in. But where the contract states no anchor
        day, days of a regular length are a period of their own, as are those that span two.
        """
        if (days := asked.clip(self.contract.start, self.contract.until)) is None:
            return None
        first, rhythm = self.on(days.start), self._rhythm(days.start)
        inside = days.until <= first.days.until
        if inside and (rhythm.anchor_is_stated or not _is_regular(asked, rhythm.months)):
            return Billable(days, first.cycle)
        if asked == first.days:
            return first
        return Billable(
            days, _period_of(asked if _is_regular(asked, rhythm.months) else days, rhythm.months)
        )

    def next_unbilled(self, billed: Iterable[Period], day: date) -> Billable | None:
        """The first bill that has unbilled days from `day` on, less any days that are billed."""
        taken, day = sorted(billed), max(day, self.contract.start)
        for period in taken:
            if period.start <= day < period.until:
                day = period.until
        if not self.contract.covers(day):
            return None
        days, cycle = self.on(day)
        ends = [end for period in taken for end in (period.start, period.until)]
        return Billable(next(part for part in days.cut(ends) if day < part.until), cycle)

    def _rhythm(self, day: date) -> _Rhythm:
        terms, opened = (
            self.contract.agreement_on(day).terms,
            self.contract.opened or self.contract.start,
        )
        return _Rhythm(
            int(terms.get("cycle_months", 1)),
            int(terms.get("anchor_day", opened.day)),
            "anchor_day" in terms,
            bool(terms.get("reading_to_reading")),
        )

    def _beat(self, day: date) -> tuple[int, int, bool]:
        months, anchor, _, by_readings = self._rhythm(day)
        return months, anchor, by_readings

    def _origin(self, since: date) -> date:
        """A day of a run's first period. Moving a contract's start does not move its periods."""
        opened = self.contract.opened or since
        holds_opening = since == max([self._changes[0], *(c for c in self._changes if c <= opened)])
        return opened if holds_opening else since

    def _between_readings(self, origin: date, rhythm: _Rhythm, whole: Period, day: date) -> Period:
        neighbours = (whole.start - DAY, whole.until)
        before, after = (
            _whole_cycle(origin, rhythm.months, rhythm.anchor, near) for near in neighbours
        )
        ends = [
            self._read_near(end) for end in (before.start, whole.start, whole.until, after.until)
        ]
        return Period(max(end for end in ends if end <= day), min(end for end in ends if end > day))

    def _read_near(self, anchor: date) -> date:
        if anchor == self.contract.start:
            return anchor
        near = (
            day
            for day in self._read_on
            if abs((day - anchor).days) <= READING_REACH_DAYS and day > self.contract.start
        )
        return min(near, key=lambda day: (abs(day - anchor), day), default=anchor)


@lru_cache(maxsize=4096)
def _whole_cycle(origin: date, months: int, anchor: int, day: date) -> Period:
    def boundary(offset: int) -> date:
        month = add_months(origin, offset)
        return month.replace(day=min(anchor, days_in_month(month)))

    first = 0 if boundary(0) <= origin else -1
    apart = (day.year - origin.year) * 12 + day.month - origin.month
    offset = first + (apart - first) // months * months
    if boundary(offset) > day:
        offset -= months
    return Period(boundary(offset), boundary(offset + months))


def _is_regular(days: Period, months: int) -> bool:
    return abs(days.days - months * _MEAN_MONTH_DAYS) <= _SLACK_DAYS


def _period_of(days: Period, months: int) -> Period:
    """Days of a regular length, or else as many whole periods from their start as hold them."""
    if _is_regular(days, months):
        return days
    whole = months
    while add_months(days.start, whole) < days.until:
        whole += months
    return Period(days.start, add_months(days.start, whole))
