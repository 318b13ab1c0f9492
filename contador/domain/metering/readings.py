"""Readings as events: which streams hold them, and what a delivery adds to those stored."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from contador.domain.core.errors import Conflict, Invalid, ReasonRequired
from contador.domain.core.events import Bearing, Event, event
from contador.domain.core.periods import FIRST_YEAR, LAST_YEAR, wall_clock
from contador.domain.metering.blocks import Block, pack, unpack, unpack_all
from contador.domain.metering.curves import (
    ESTIMATED,
    KVARH,
    KWH,
    MILLION,
    MISSING,
    Curve,
    Ints,
    Mask,
    from_millionths,
)

# These limits are far above any supply, and keep every sum within 64 bits.
HIGHEST_KW = 10_000_000
LARGEST_KWH = 1_000_000_000
LONGEST_INTERVAL_DAYS = 366

# Intervals that cross the end of a UTC month are few, and are kept in a stream of their own. So a
# span of time is covered by its months' streams and that one, however long the intervals are.
_SPANNING = "spanning"
_EARLIEST, _LATEST = (
    int(np.datetime64(str(year), "s").astype(np.int64)) for year in (FIRST_YEAR, LAST_YEAR + 1)
)


class ReadingsEvent(Event, frozen=True):
    bears_on = Bearing.ITS_METER

    meter: str
    month: str
    block: Block

    @property
    def stream(self) -> str:
        return f"readings/{self.meter}/{self.month}"

    @classmethod
    def subject_of(cls, stream: str) -> str:
        return stream.partition("/")[2].rpartition("/")[0]


@event("readings.recorded")
class ReadingsRecorded(ReadingsEvent, frozen=True):
    """Intervals for time that had none."""


@event("readings.corrected")
class ReadingsCorrected(ReadingsEvent, frozen=True):
    """Intervals that take the place of every earlier one that they overlap."""


@dataclass(frozen=True, slots=True)
class Delivery:
    """Readings offered for one meter. `rows` says where each came from, for messages."""

    meter: str
    curve: Curve
    rows: Ints
    timezone: str | None = None
    lengths_inferred: bool = False

    @classmethod
    def sorted(
        cls,
        meter: str,
        unsorted: Curve,
        rows: Ints,
        *,
        timezone: str | None = None,
        lengths_inferred: bool = False,
    ) -> "Delivery":
        """Put intervals in order, drop repeats, and refuse what no meter could have read."""
        curve = unsorted
        if not (curve.start[1:] > curve.start[:-1]).all():
            order = np.argsort(curve.start, kind="stable")
            curve, rows = _without_repeats(curve[order], rows[order])
        delivery = cls(meter, curve, rows, timezone, lengths_inferred)
        delivery._check()
        return delivery

    def describe(self, index: int) -> str:
        start = wall_clock(self.curve.start[index], self.timezone)
        return f"meter {self.meter} from {start}"

    def _check(self) -> None:
        curve = self.curve
        if not len(curve) or _plainly_sound(curve):
            return
        if (outside := (curve.start < _EARLIEST) | (curve.end > _LATEST)).any():
            message = f"The interval is outside the years {FIRST_YEAR} to {LAST_YEAR}."
            raise Invalid(message, field="start", row=int(self.rows[outside.argmax()]))
        seconds = curve.end - curve.start
        self._refuse(seconds <= 0, "end", "does not end after it starts")
        self._refuse(seconds > LONGEST_INTERVAL_DAYS * 86400, "end", "is longer than a year")
        clashes = np.concatenate(([False], curve.start[1:] < curve.end[:-1]))
        self._refuse(clashes, "start", "repeats or overlaps another one, with other values")
        most = np.minimum(seconds * (HIGHEST_KW * MILLION // 3600), LARGEST_KWH * MILLION)
        for name, values in curve.channels.items():
            read = values != MISSING
            self._refuse(read & (np.abs(values) > most), name, f"has too much {name} to be true")
            if name != KVARH:
                self._refuse(read & (values < 0), name, f"has negative {name}")

    def _refuse(self, wrong: Mask, field: str, complaint: str) -> None:
        if wrong.any():
            index = int(wrong.argmax())
            message = f"The interval of {self.describe(index)} {complaint}."
            raise Invalid(message, field=field, row=int(self.rows[index]))


@dataclass(frozen=True, slots=True)
class Reconciled:
    """What a delivery brings: intervals for new time, and ones that replace stored intervals.

    It `corrects` if it does more to those than put measured values in place of estimates.
    """

    added: Curve
    replacing: Curve
    corrects: bool = False

    def events(self, meter: str) -> Iterator[ReadingsEvent]:
        for kind, curve in ((ReadingsRecorded, self.added), (ReadingsCorrected, self.replacing)):
            for month, part in _by_stream(curve):
                yield kind(meter=meter, month=month, block=pack(part))


def reading_streams(meter: str, start: int, end: int) -> list[str]:
    """The streams that hold all of a meter's readings between two instants."""
    return [f"readings/{meter}/{month}" for month in _months(start, end)]


def curve_of(history: Iterable[ReadingsEvent]) -> Curve:
    """The readings that stand after these events, given in the order of the log."""
    standing: list[Curve] = []
    added: list[Block] = []
    for fact in history:
        if isinstance(fact, ReadingsCorrected):
            so_far = Curve.joined([*standing, unpack_all(added)])
            standing, added = [so_far.overlaid(unpack(fact.block))], []
        else:
            added.append(fact.block)
    return Curve.joined([*standing, unpack_all(added)]) if standing else unpack_all(added)


def reconcile(delivery: Delivery, stored: Curve, *, reason: str | None) -> Reconciled:
    """Compare a delivery with the store. Changing a stored value needs a reason, unless it is an
    estimate and the new one was measured.
    """
    new = delivery.curve
    if not len(stored) or not (overlapping := new.overlaps(stored)).any():
        return Reconciled(new, Curve.empty())
    twins = stored[np.minimum(stored.start.searchsorted(new.start), len(stored) - 1)]
    same_time = (twins.start == new.start) & (twins.end == new.end)
    recut = overlapping & ~same_time
    estimate, was_estimate = new.channel(ESTIMATED) == 1, stored.channel(ESTIMATED) == 1
    firming = overlapping & ~estimate & was_estimate.any()
    if firming.any():
        firming &= ~new.overlaps(stored[~was_estimate])
    if recut.any():
        unexcused = recut & ~firming
        index = int((unexcused if unexcused.any() else recut).argmax())
        _check_recut(delivery, stored, index, excused=bool(reason) or not unexcused.any())

    changed, merged = recut | firming, {}
    for name in dict.fromkeys([*new.channels, *stored.channels]):
        if name == ESTIMATED:
            continue
        ours, theirs = new.channel(name), np.where(same_time, twins.channel(name), MISSING)
        differs = same_time & (ours != MISSING) & (ours != theirs)
        if not reason and (contradicts := differs & (theirs != MISSING) & ~firming).any():
            index = int(contradicts.argmax())
            raise ReasonRequired(
                f"The {name} of {delivery.describe(index)} is stored as "
                f"{from_millionths(theirs[index])}, not {from_millionths(ours[index])} "
                f"({contradicts.sum():,} in all differ). To correct it, give a reason.",
                field=name,
                row=int(delivery.rows[index]),
            )
        changed |= differs
        merged[name] = np.where(ours == MISSING, theirs, ours)
    # An estimate that agrees with a measured value leaves it measured.
    agrees = same_time & (new.channels[KWH] == twins.channels[KWH])
    estimate &= ~(agrees & (twins.channel(ESTIMATED) != 1))
    if (estimate & changed).any():
        merged[ESTIMATED] = estimate.astype(np.int64)
    replacing = Curve(new.start, new.end, merged)[changed]
    return Reconciled(new[~overlapping], replacing, bool((changed & ~firming).any()))


def _plainly_sound(curve: Curve) -> bool:
    """A quick test that most curves pass: no gaps, no value missing, and nothing near a limit."""
    seconds = curve.end - curve.start
    shortest = int(seconds.min())
    most = min(shortest * (HIGHEST_KW * MILLION // 3600), LARGEST_KWH * MILLION)
    return bool(
        0 < shortest <= seconds.max() <= 86400
        and _EARLIEST <= curve.start[0] < curve.end[-1] <= _LATEST
        and (curve.start[1:] == curve.end[:-1]).all()
        and all(0 <= each.min() <= each.max() <= most for each in curve.channels.values())
    )


def _without_repeats(curve: Curve, rows: Ints) -> tuple[Curve, Ints]:
    """An interval may come again with more channels, or measured after it came estimated."""
    opens = np.append(True, (np.diff(curve.start) != 0) | (np.diff(curve.end) != 0))
    if opens.all():
        return curve, rows
    firsts, group = np.flatnonzero(opens), opens.cumsum() - 1
    estimate = curve.channel(ESTIMATED) == 1
    if (outdone := estimate & ~np.logical_and.reduceat(estimate, firsts)[group]).any():
        return _without_repeats(curve[~outdone], rows[~outdone])
    channels = {
        name: np.where(values == MISSING, np.maximum.reduceat(values, firsts)[group], values)
        for name, values in curve.channels.items()
    }
    columns = np.array(list(channels.values()))
    distinct = opens | np.append(True, (columns[:, 1:] != columns[:, :-1]).any(axis=0))
    return Curve(curve.start, curve.end, channels)[distinct], rows[distinct]


def _check_recut(delivery: Delivery, stored: Curve, index: int, *, excused: bool) -> None:
    """Intervals of another length may replace stored ones, but only on purpose and whole."""
    new, row = delivery.curve, int(delivery.rows[index])
    old = stored.touching(new.start[index], new.end[index])
    clash = (
        f"The interval of {delivery.describe(index)} lasts "
        f"{(new.end[index] - new.start[index]) / 60:g} minutes, and overlaps a stored one of "
        f"{(old.end[0] - old.start[0]) / 60:g} from {wall_clock(old.start[0], delivery.timezone)}."
    )
    if delivery.lengths_inferred:
        raise Conflict(f"{clash} Give each row's end, or the length with --interval.", row=row)
    if not excused:
        raise ReasonRequired(f"{clash} To replace it, give a reason.", row=row)
    gaps = np.array(new.gaps(stored.start[0], stored.end[-1]), np.int64).reshape(-1, 2)
    replaced = stored[stored.overlaps(new)]
    if (torn := replaced.overlaps(Curve(gaps[:, 0], gaps[:, 1], {}))).any():
        start = wall_clock(replaced.start[torn.argmax()], delivery.timezone)
        raise Conflict(
            f"The readings cover only part of the stored interval of meter {delivery.meter} from "
            f"{start}. Give all of it, so that no energy is lost.",
            row=row,
        )


@lru_cache(maxsize=1024)
def _months(start: int, end: int) -> tuple[str, ...]:
    first, last = np.array([start, end - 1], "datetime64[s]").astype("datetime64[M]")
    return (*map(str, np.arange(first, last + 1)), _SPANNING)


@cache
def _span_of(month: str) -> list[int]:
    first = np.datetime64(month)
    return [int(each.astype("datetime64[s]").astype(np.int64)) for each in (first, first + 1)]


def _by_stream(curve: Curve) -> Iterator[tuple[str, Curve]]:
    if not len(curve):
        return
    spanning = []
    for month in _months(int(curve.start[0]), int(curve.end[-1]))[:-1]:
        start, end = _span_of(month)
        part = curve[curve.start.searchsorted(start) : curve.start.searchsorted(end)]
        if len(part) and part.end[-1] > end:
            spanning.append(part[-1:])
            part = part[:-1]
        if len(part):
            yield month, part
    if spanning:
        yield _SPANNING, Curve.joined(spanning)
