"""Readings as events: which streams hold them, and what a delivery adds to those stored."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache

import numpy as np
from msgspec import Struct

from contador.domain.core.errors import Conflict, Invalid, ReasonRequired
from contador.domain.core.events import Bearing, Event, event
from contador.domain.core.messages import message
from contador.domain.core.periods import FIRST_YEAR, LAST_YEAR, wall_clock
from contador.domain.metering.blocks import Block, pack_each, unpack, unpack_all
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
SPANNING = "spanning"
_NOTHING = Curve.empty()
_EARLIEST, _LATEST = (
    int(np.datetime64(str(year), "s").astype(np.int64)) for year in (FIRST_YEAR, LAST_YEAR + 1)
)


class ReadingsEvent(Event, frozen=True):
    bears_on, stream_prefix = Bearing.ITS_METER, "readings/"

    meter: str
    month: str
    block: Block

    @property
    def stream(self) -> str:
        return f"readings/{self.meter}/{self.month}"

    @classmethod
    def subject_of(cls, stream: str) -> str:
        return stream.partition("/")[2].rpartition("/")[0]

    @property
    def ends_month(self) -> bool:
        """Whether it reaches a month's end, so that its stream will not grow soon."""
        return self.month == SPANNING or self.block.end == _span_of(self.month)[1]


@event("readings.recorded", version=2)
class ReadingsRecorded(ReadingsEvent, frozen=True):
    """Intervals for time that had none."""


@event("readings.corrected", version=2)
class ReadingsCorrected(ReadingsEvent, frozen=True):
    """Intervals that take the place of every earlier one that they overlap."""


class Delivery(Struct, frozen=True):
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

    def start_of(self, index: int) -> str:
        return wall_clock(self.curve.start[index], self.timezone)

    def _check(self) -> None:
        curve = self.curve
        if not len(curve) or _plainly_sound(curve):
            return
        if (outside := (curve.start < _EARLIEST) | (curve.end > _LATEST)).any():
            raise Invalid(
                "metering.interval_outside_years",
                first=FIRST_YEAR,
                last=LAST_YEAR,
                field="start",
                row=int(self.rows[outside.argmax()]),
            )
        seconds = curve.end - curve.start
        self._refuse(seconds <= 0, "end", code="metering.interval_backwards")
        self._refuse(
            seconds > LONGEST_INTERVAL_DAYS * 86400, "end", code="metering.interval_too_long"
        )
        clashes = np.concatenate(([False], curve.start[1:] < curve.end[:-1]))
        self._refuse(clashes, "start", code="metering.interval_overlaps")
        most = np.minimum(seconds * (HIGHEST_KW * MILLION // 3600), LARGEST_KWH * MILLION)
        for name, values in curve.channels.items():
            read = values != MISSING
            self._refuse(read & (np.abs(values) > most), name, code="metering.interval_too_large")
            if name != KVARH:
                self._refuse(read & (values < 0), name, code="metering.interval_negative")

    def _refuse(self, wrong: Mask, field: str, *, code: str) -> None:
        if wrong.any():
            index = int(wrong.argmax())
            raise Invalid(
                code,
                meter=self.meter,
                start=self.start_of(index),
                channel=field,
                field=field,
                row=int(self.rows[index]),
            )


class DeliveryChanges(Struct, frozen=True):
    """What a delivery brings: intervals for new time, and ones that replace stored intervals.

    It `corrects` if it does more to those than put measured values in place of estimates.
    """

    added: Curve
    replacing: Curve
    corrects: bool = False

    def events(self, meter: str) -> list[ReadingsEvent]:
        return events_of([meter], [self])[0]


def events_of(
    meters: Sequence[str], changes: Sequence[DeliveryChanges]
) -> list[list[ReadingsEvent]]:
    """Each meter's events. Curves that share their times are cut and packed together."""
    cuts: dict[tuple[int, int], list[_Cut]] = {}
    places: list[tuple[int, type[ReadingsEvent], str]] = []
    parts = []
    for index, change in enumerate(changes):
        for kind, curve in (ReadingsRecorded, change.added), (ReadingsCorrected, change.replacing):
            if curve is _NOTHING:
                continue
            if (times := (id(curve.start), id(curve.end))) not in cuts:
                cuts[times] = list(_by_stream(curve))
            for month, rows, start, end in cuts[times]:
                channels = curve.channels
                if len(cuts[times]) > 1:
                    channels = {name: values[rows] for name, values in channels.items()}
                places.append((index, kind, month))
                parts.append(Curve(start, end, channels))
    events: list[list[ReadingsEvent]] = [[] for _ in meters]
    for (index, event_type, month), block in zip(places, pack_each(parts), strict=True):
        events[index].append(event_type(meters[index], month, block))
    return events


def reading_streams(meter: str, start: int, end: int) -> list[str]:
    """The streams that hold all of a meter's readings between two instants."""
    return [reading_stream(meter, month) for month in months_between(start, end)]


def reading_stream(meter: str, month: str) -> str:
    return f"readings/{meter}/{month}"


@lru_cache(maxsize=1024)
def months_between(start: int, end: int) -> tuple[str, ...]:
    """The UTC months, and last of all `SPANNING`."""
    first, last = np.array([start, end - 1], "datetime64[s]").astype("datetime64[M]")
    return (*map(str, np.arange(first, last + 1)), SPANNING)


def plain_limit(start: Ints, end: Ints) -> int:
    """Intervals with these times pass every check if their values lie from 0 to this.

    It is -1 for times that need a closer look.
    """
    seconds = end - start
    shortest = int(seconds.min())
    is_sound = (
        0 < shortest <= seconds.max() <= LONGEST_INTERVAL_DAYS * 86400
        and _EARLIEST <= start[0] < end[-1] <= _LATEST
        and (start[1:] >= end[:-1]).all()
    )
    most = min(shortest * (HIGHEST_KW * MILLION // 3600), LARGEST_KWH * MILLION)
    return most if is_sound else -1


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


def reconcile(delivery: Delivery, stored: Curve, *, reason: str | None) -> DeliveryChanges:
    """Compare a delivery with what is stored.

    Changing a stored value needs a reason, unless a measured value replaces an estimate.
    """
    new = delivery.curve
    if not len(stored) or not (overlapping := new.overlaps(stored)).any():
        return DeliveryChanges(new, _NOTHING)
    counterparts = stored[np.minimum(stored.start.searchsorted(new.start), len(stored) - 1)]
    same_time = (counterparts.start == new.start) & (counterparts.end == new.end)
    changes_length = overlapping & ~same_time
    estimate, was_estimate = new.channel(ESTIMATED) == 1, stored.channel(ESTIMATED) == 1
    replaces_estimate = overlapping & ~estimate & was_estimate.any()
    if replaces_estimate.any():
        replaces_estimate &= ~new.overlaps(stored[~was_estimate])
    if changes_length.any():
        needs_reason = changes_length & ~replaces_estimate
        index = int((needs_reason if needs_reason.any() else changes_length).argmax())
        _check_new_length(delivery, stored, index, allowed=bool(reason) or not needs_reason.any())

    changed, merged = changes_length | replaces_estimate, {}
    for name in dict.fromkeys([*new.channels, *stored.channels]):
        if name == ESTIMATED:
            continue
        given, kept = new.channel(name), np.where(same_time, counterparts.channel(name), MISSING)
        differs = same_time & (given != MISSING) & (given != kept)
        if not reason and (contradicts := differs & (kept != MISSING) & ~replaces_estimate).any():
            index = int(contradicts.argmax())
            raise ReasonRequired(
                "metering.interval_differs",
                channel=name,
                meter=delivery.meter,
                start=delivery.start_of(index),
                stored=from_millionths(kept[index]),
                given=from_millionths(given[index]),
                count=int(contradicts.sum()),
                field=name,
                row=int(delivery.rows[index]),
            )
        changed |= differs
        merged[name] = np.where(given == MISSING, kept, given)
    # An estimate that agrees with a measured value leaves it measured.
    agrees = same_time & (new.channels[KWH] == counterparts.channels[KWH])
    estimate &= ~(agrees & (counterparts.channel(ESTIMATED) != 1))
    if (estimate & changed).any():
        merged[ESTIMATED] = estimate.astype(np.int64)
    replacing = Curve(new.start, new.end, merged)[changed]
    return DeliveryChanges(new[~overlapping], replacing, bool((changed & ~replaces_estimate).any()))


def _plainly_sound(curve: Curve) -> bool:
    """A quick test that most curves pass: no value missing, and nothing near a limit."""
    most = plain_limit(curve.start, curve.end)
    return all(0 <= values.min() <= values.max() <= most for values in curve.channels.values())


def _without_repeats(curve: Curve, rows: Ints) -> tuple[Curve, Ints]:
    """An interval may come again with more channels, or measured after it came estimated."""
    opens = np.append(True, (np.diff(curve.start) != 0) | (np.diff(curve.end) != 0))
    if opens.all():
        return curve, rows
    firsts, group = np.flatnonzero(opens), opens.cumsum() - 1
    estimate = curve.channel(ESTIMATED) == 1
    if (superseded := estimate & ~np.logical_and.reduceat(estimate, firsts)[group]).any():
        return _without_repeats(curve[~superseded], rows[~superseded])
    channels = {
        name: np.where(values == MISSING, np.maximum.reduceat(values, firsts)[group], values)
        for name, values in curve.channels.items()
    }
    columns = np.array(list(channels.values()))
    distinct = opens | np.append(True, (columns[:, 1:] != columns[:, :-1]).any(axis=0))
    return Curve(curve.start, curve.end, channels)[distinct], rows[distinct]


def _check_new_length(delivery: Delivery, stored: Curve, index: int, *, allowed: bool) -> None:
    """Intervals of another length may replace stored ones, but only on purpose and whole."""
    new, row = delivery.curve, int(delivery.rows[index])
    old = stored.touching(new.start[index], new.end[index])
    clash = message(
        "metering.lengths_clash",
        meter=delivery.meter,
        start=delivery.start_of(index),
        minutes=_minutes(new, index),
        stored_minutes=_minutes(old, 0),
        stored_start=wall_clock(old.start[0], delivery.timezone),
    )
    if delivery.lengths_inferred:
        raise Conflict("metering.length_was_inferred", clash=clash, row=row)
    if not allowed:
        raise ReasonRequired("metering.length_needs_reason", clash=clash, row=row)
    gaps = np.array(new.gaps(stored.start[0], stored.end[-1]), np.int64).reshape(-1, 2)
    replaced = stored[stored.overlaps(new)]
    if (torn := replaced.overlaps(Curve(gaps[:, 0], gaps[:, 1], {}))).any():
        start = wall_clock(replaced.start[torn.argmax()], delivery.timezone)
        raise Conflict(
            "metering.interval_partly_replaced", meter=delivery.meter, start=start, row=row
        )


def _minutes(curve: Curve, index: int) -> str:
    return f"{(curve.end[index] - curve.start[index]) / 60:g}"


@cache
def _span_of(month: str) -> list[int]:
    first = np.datetime64(month)
    return [int(month.astype("datetime64[s]").astype(np.int64)) for month in (first, first + 1)]


# A stream's month, and the rows of a curve that it takes, with their starts and ends.
_Cut = tuple[str, slice | Ints, Ints, Ints]


def _by_stream(curve: Curve) -> Iterator[_Cut]:
    if not len(curve):
        return
    start, end, spanning = curve.start, curve.end, []
    for month in months_between(int(start[0]), int(end[-1]))[:-1]:
        edges = _span_of(month)
        first, stop = start.searchsorted(edges).tolist()
        if first < stop and end[stop - 1] > edges[1]:
            stop -= 1
            spanning.append(stop)
        if first < stop:
            yield month, slice(first, stop), start[first:stop], end[first:stop]
    if spanning:
        yield SPANNING, np.array(spanning), start[spanning], end[spanning]
