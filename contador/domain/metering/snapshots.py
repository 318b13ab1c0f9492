"""Snapshots: a stream of many small events of readings, merged into one block to be read quickly.

A snapshot says nothing that its stream does not, so a bill is the same with or without it.
"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from contador.domain.core.events import Event, Recorded
from contador.domain.core.retractions import Retracted
from contador.domain.metering.blocks import Block, pack, unpack
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import ReadingsEvent, ReadingsRecorded, curve_of

# A snapshot is taken after every so many events, so fewer than these are ever read one by one.
SNAPSHOT_EVERY = 8
_POSITION = "position"


class ReadingsSnapshot(Struct, frozen=True):
    """A stream up to its event with this `version` and `hash`.

    `sources` has an interval for each run of each of those events, with that event's position.
    """

    version: int
    hash: bytes
    readings: ReadingsRecorded
    sources: Block

    def leads_to(self, tail: Sequence[Recorded[Event]]) -> bool:
        """Whether it stands for a stream before a tail that starts at its own last event."""
        retracted = any(isinstance(recorded.event, Retracted) for recorded in tail[1:])
        return bool(tail) and tail[0].hash == self.hash and not retracted

    def positions(self, start: int, end: int) -> list[int]:
        """Those of the events that have readings between two instants, in order."""
        runs = unpack(self.sources)
        by_run = runs.channels[_POSITION][(runs.start < end) & (runs.end > start)]
        positions: list[int] = by_run[np.diff(by_run, prepend=0) > 0].tolist()
        return positions


def take_snapshot(
    earlier: ReadingsSnapshot | None, since: Sequence[Recorded[Event]], last: Recorded[Event]
) -> ReadingsSnapshot | None:
    """The snapshot at the event `last`, from an earlier one and the events in force since."""
    facts = {
        recorded.position: recorded.event
        for recorded in since
        if isinstance(recorded.event, ReadingsEvent)
    }
    if not facts:
        return None
    runs = [
        (at, at + seconds * count, position)
        for position, fact in facts.items()
        for at, seconds, count in fact.block.runs
    ]
    columns = np.array(runs, np.int64).T
    if earlier:
        before = unpack(earlier.sources)
        columns = np.hstack(([before.start, before.end, before.channels[_POSITION]], columns))
    one = next(iter(facts.values()))
    curve = curve_of([*([earlier.readings] if earlier else []), *facts.values()])
    readings = ReadingsRecorded(meter=one.meter, month=one.month, block=pack(curve))
    sources = pack(Curve(columns[0], columns[1], {_POSITION: columns[2]}))
    return ReadingsSnapshot(last.stream_version, last.hash, readings, sources)
