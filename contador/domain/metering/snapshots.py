"""Snapshots: a stream of many small events of readings, merged into one block to be read quickly.

A snapshot says nothing that its stream does not, so a bill is the same with or without it.
"""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct

from contador.domain.core.events import Event, Recorded
from contador.domain.core.retractions import Retracted
from contador.domain.metering.blocks import Block, Run, joined_runs, pack_each
from contador.domain.metering.readings import (
    ReadingsCorrected,
    ReadingsEvent,
    ReadingsRecorded,
    curve_of,
)

# A snapshot is taken after every so many events, so fewer than these are ever read one by one.
SNAPSHOT_EVERY = 16
# A month that ends in fewer events than this is read as quickly without one.
_WORTH_MERGING = 4


class ReadingsSnapshot(Struct, frozen=True, array_like=True, gc=False):
    """A stream up to its event with this `version` and `hash`.

    `spans` has an interval for each run of each of those events, and `sources` has the position
    of each such interval's event.
    """

    version: int
    hash: bytes
    block: Block
    spans: list[Run]
    sources: list[int]
    has_corrections: bool

    def leads_to(self, tail: Sequence[Recorded[Event]]) -> bool:
        """Whether it stands for a stream before a tail that starts at its own last event."""
        if not tail or tail[0].hash != self.hash:
            return False
        return Retracted not in [type(recorded.event) for recorded in tail[1:]]

    def positions(self, start: int, end: int) -> list[int]:
        """Those of the events that have readings between two instants, in order."""
        positions: list[int] = []
        before = 0
        for at, seconds, count in self.spans:
            if at < end and start < at + seconds * count:
                first, stop = max((start - at) // seconds, 0), min(-((at - end) // seconds), count)
                positions += self.sources[before + first : before + stop]
            before += count
        return list(dict.fromkeys(positions))

    def as_event(self, meter: str, month: str) -> ReadingsRecorded:
        return ReadingsRecorded(meter=meter, month=month, block=self.block)


class SnapshotSource(NamedTuple):
    """An `earlier` snapshot, if any, and the events in force `since`, up to the event `last`."""

    earlier: ReadingsSnapshot | None
    since: Sequence[Recorded[ReadingsEvent]]
    last: Recorded[Event]


def is_snapshot_due(recorded: Recorded[Event]) -> bool:
    """Of an event in a stream of readings."""
    version, fact = recorded.stream_version, recorded.event
    if version % SNAPSHOT_EVERY == 0:
        return True
    return version >= _WORTH_MERGING and isinstance(fact, ReadingsRecorded) and fact.ends_month


def take_snapshots(sources: Sequence[SnapshotSource]) -> list[ReadingsSnapshot]:
    """One for each source, which must have an event `since`."""
    curves = []
    for earlier, since, _ in sources:
        facts = [recorded.event for recorded in since]
        if earlier:
            facts.insert(0, earlier.as_event(facts[0].meter, facts[0].month))
        curves.append(curve_of(facts))
    return list(map(_snapshot, sources, pack_each(curves)))


def _snapshot(source: SnapshotSource, block: Block) -> ReadingsSnapshot:
    earlier, since, last = source
    spans, positions = (list(earlier.spans), list(earlier.sources)) if earlier else ([], [])
    has_corrections = bool(earlier and earlier.has_corrections)
    for recorded in since:
        has_corrections |= type(recorded.event) is ReadingsCorrected
        for at, seconds, count in recorded.event.block.runs:
            spans.append((at, seconds * count, 1))
            positions.append(recorded.position)
    return ReadingsSnapshot(
        last.stream_version, last.hash, block, joined_runs(spans), positions, has_corrections
    )
