"""What was recorded about meters after a position of the log, and how far back in time it bears."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from datetime import date
from typing import NamedTuple

from contador.adapters.log.curves import CurveRequest
from contador.adapters.log.estimates import effective_curves, estimate_histories
from contador.adapters.log.meters import recent_registers
from contador.adapters.log.recent import earliest
from contador.adapters.log.store import History, LogView
from contador.domain.core.events import EVENT_TYPES, Bearing, Event
from contador.domain.core.marks import DatedEvent
from contador.domain.core.periods import ALWAYS, NEVER, midnight
from contador.domain.core.retractions import Retracted
from contador.domain.metering.readings import ReadingsCorrected, ReadingsEvent, reading_streams
from contador.domain.metering.registers.unsettling import Anchors
from contador.domain.metering.timeline.remainders import Span
from contador.domain.metering.validation.events import ReadingsEstimated
from contador.domain.metering.validation.origins import REACH_SECONDS

# The time in which to look for a meter's intervals.
Months = Callable[[str], Span]


class Change(NamedTuple):
    """The event at a position may have changed anything after the instant `since`.

    A price also changes the bills that were issued from then `until` an instant. One that `revises`
    what was known may make an estimate lapse, or stand again.
    """

    position: int
    since: int
    until: int = NEVER
    revises: bool = False


def stream_prefixes(bearing: Bearing) -> list[str]:
    """Those of the streams whose events have a bearing."""
    kinds = (kind for kind in EVENT_TYPES.values() if kind.bears_on is bearing)
    return sorted({kind.stream_prefix for kind in kinds})


def months_read(log: LogView, after: int) -> Months:
    """For each meter, the UTC months that span the intervals recorded after a position."""
    months: dict[str, tuple[str, str]] = {}
    for stream in log.grown_streams(ReadingsEvent.stream_prefix, after):
        meter, month = ReadingsEvent.subject_of(stream), stream.rpartition("/")[2]
        if month[0].isdigit():  # The stream of intervals that span two months is always looked at.
            first, last = months.get(meter, (month, month))
            months[meter] = min(first, month), max(last, month)
    spans = {meter: (_start(first), _start(last) + 1) for meter, (first, last) in months.items()}
    return lambda meter: spans.get(meter, (0, 1))


def _start(month: str) -> int:
    return midnight(date.fromisoformat(f"{month}-01"), "UTC")


def meter_changes(
    log: LogView, meters: Iterable[str], after: int, months: Months
) -> dict[str, list[Change]]:
    """Those of the meters that have any. Of intervals, only those in a meter's `months` count."""
    prefixes = [p for p in stream_prefixes(Bearing.ITS_METER) if p != ReadingsEvent.stream_prefix]
    owners = {
        stream: meter
        for meter in meters
        for stream in (
            *(prefix + meter for prefix in prefixes),
            *reading_streams(meter, *months(meter)),
        )
    }
    changes: dict[str, list[Change]] = {}
    for stream, own in stream_changes(log, owners, after).items():
        changes.setdefault(owners[stream], []).extend(own)
    # An estimate is made from the intervals of the weeks after it too.
    revised = [(meter, c) for meter, own in changes.items() for c in own if c.revises]
    starts = _estimated_from(log, {(meter, c.since - REACH_SECONDS) for meter, c in revised})
    for meter, change in revised:
        if (start := starts.get((meter, change.since - REACH_SECONDS), NEVER)) < change.since:
            changes[meter].append(Change(change.position, start))
    return changes


def _estimated_from(
    log: LogView, wanted: Collection[tuple[str, int]]
) -> dict[tuple[str, int], int]:
    """The first instant of a meter's estimates that end after an instant, lapsed ones included."""
    histories, starts = estimate_histories(log, earliest(wanted)), {}
    for meter, at in wanted:
        blocks = (r.event.block for r in histories[meter] if isinstance(r.event, ReadingsEstimated))
        if firsts := [block.start for block in blocks if block.end > at]:
            starts[meter, at] = min(firsts)
    return starts


def stream_changes(log: LogView, streams: Iterable[str], after: int) -> dict[str, list[Change]]:
    """A retraction bears on whatever the events that it takes back did."""
    recent = log.streams_after(streams, after)
    pasts = log.whole_streams(name for name, history in recent.items() if _needs_past(history))
    return {
        name: list(_changes_in(pasts.get(name, history), after)) for name, history in recent.items()
    }


def _needs_past(history: History) -> bool:
    return not all(isinstance(r.event, DatedEvent | ReadingsEvent) for r in history)


def _changes_in(history: History, after: int) -> Iterator[Change]:
    since: dict[int, int] = {}
    earlier: list[Event] = []
    for recorded in history:
        if isinstance(fact := recorded.event, Retracted):
            bears_from = min((since.get(at, ALWAYS) for at in fact.positions), default=ALWAYS)
        elif isinstance(fact, ReadingsEvent):
            bears_from = fact.block.start
        else:
            bears_from = fact.bears_from(earlier)
        since[recorded.position] = bears_from
        earlier.append(fact)
        if recorded.position > after:
            revises = isinstance(fact, Retracted | ReadingsCorrected)
            yield Change(recorded.position, bears_from, fact.bears_until(), revises)


def reaches(log: LogView, changed: Collection[tuple[str, int]]) -> dict[tuple[str, int], int]:
    """How far back the registers of a meter carry a change at an instant, where they do.

    An interval across the reading that it reaches gives way to the registers once they cover all of
    it, and an estimate across it may lapse. The change then reaches as far as one at their start.
    """
    reached = _carried(log, changed)
    readings = sorted({(meter, at) for (meter, _), at in reached.items() if at > 0})
    curves = effective_curves(log, [CurveRequest(meter, at - 1, at + 1) for meter, at in readings])
    starts = {
        (meter, at): curve.start.item(0)
        for (meter, at), used in zip(readings, curves, strict=True)
        if len(curve := used.curve) and curve.start[0] < at < curve.end[0]
    }
    for (meter, at), start in _estimated_from(log, readings).items():
        if start < at:
            starts[meter, at] = min(start, starts.get((meter, at), start))
    further = _carried(log, {(meter, start) for (meter, _), start in starts.items()})
    for (meter, changed_at), at in reached.items():
        if earlier := starts.get((meter, at)):
            reached[meter, changed_at] = further.get((meter, earlier), earlier)
    return reached


def _carried(log: LogView, changed: Collection[tuple[str, int]]) -> dict[tuple[str, int], int]:
    anchors = _anchors_of(log, earliest(changed))
    return {
        (meter, at): anchors[meter].reach_of(at)
        for meter, at in changed
        if meter in anchors and anchors[meter].carry(at)
    }


def _anchors_of(log: LogView, since: Mapping[str, int]) -> dict[str, Anchors]:
    """For each meter whose registers were ever read, enough to judge changes from an instant on."""
    anchors = {
        meter: Anchors(registers, events.history, is_whole=not events.mark.version)
        for meter, (registers, events) in recent_registers(log, since).items()
        if events.tail
    }
    # A later reading may have unsettled the very one that the recent ones start from.
    unanchored = {
        meter: ALWAYS
        for meter, own in anchors.items()
        if not own.is_whole and own.reach_of(since[meter]) == ALWAYS
    }
    return anchors | _anchors_of(log, unanchored) if unanchored else anchors
