"""The part of a recorded fact that other imports hold too."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from msgspec.structs import replace

from contador.application.metering.restating import spans_of
from contador.domain.core.events import Event
from contador.domain.core.restatements import WHOLE, Part, Span, merged
from contador.domain.grid.network import LinkMade
from contador.domain.metering.blocks import pack, unpack
from contador.domain.metering.curves import ESTIMATED, KWH, MISSING, Curve, Ints, Mask
from contador.domain.metering.meters import MeterAssigned
from contador.domain.metering.readings import ReadingsCorrected, ReadingsEvent, curve_of
from contador.domain.metering.registers.events import RegistersEvent, RegistersRead


def held_part(fact: Event, parts: Sequence[Part], earlier: Sequence[Event]) -> list[Event]:
    """The events that say only what is held: none, the fact itself, or smaller ones in its place.

    `earlier` are the events before it, from the streams that bear on it.
    """
    parts = [part for part in parts if not part.relied_on]
    if not parts or WHOLE in parts:
        return [fact] if parts else []
    match fact:
        case ReadingsEvent():
            return _of_intervals(fact, parts, earlier)
        case RegistersRead():
            return [_of_reading(fact, parts, earlier)]
        case LinkMade(link=link):
            spans = merged(span for part in parts for span in part.spans)
            held = (link.during(*map(date.fromordinal, span)) for span in spans)
            return [LinkMade(link=days) for days in held if days]
        case MeterAssigned():
            return [replace(fact, until=None)]
    return [fact]


def bears_on_intervals(part: Part, fact: Event) -> bool:
    """A meter's restated intervals may lie anywhere in time. Any other part is of its own fact."""
    if not isinstance(fact, ReadingsEvent):
        return True
    return any(fact.block.touches(*span) for span in part.spans)


def _of_intervals(
    fact: ReadingsEvent, parts: Sequence[Part], earlier: Sequence[Event]
) -> list[Event]:
    names = fact.block.columns.keys() - {ESTIMATED}
    own = spans_of(fact.block)
    if any(names <= set(part.names) and merged(own + part.spans) == part.spans for part in parts):
        return [fact]
    curve, beneath = unpack(fact.block), Curve.empty()
    if isinstance(fact, ReadingsCorrected):
        beneath = curve_of(event for event in earlier if isinstance(event, ReadingsEvent))
    held = {
        name: _inside(curve, [span for part in parts if name in part.names for span in part.spans])
        for name in names
    }
    channels = curve.channels | {
        name: np.where(held[name], curve.channels[name], _values_at(curve, beneath, name))
        for name in names
    }
    if held[KWH].all() and all((channels[name] == curve.channels[name]).all() for name in names):
        return [fact]
    part = Curve(curve.start, curve.end, channels)[held[KWH]]
    return [replace(fact, block=pack(part))] if len(part) else []


def _inside(curve: Curve, spans: Sequence[Span]) -> Mask:
    starts, ends = np.array(merged(spans), np.int64).reshape(-1, 2).T
    return curve.overlaps(Curve(starts, ends, {}))


def _values_at(curve: Curve, other: Curve, name: str) -> Ints:
    """Another curve's values for the same intervals."""
    if not len(other):
        return np.full(len(curve), MISSING, np.int64)
    nearest = other[np.minimum(other.start.searchsorted(curve.start), len(other) - 1)]
    same_time = (nearest.start == curve.start) & (nearest.end == curve.end)
    return np.where(same_time, nearest.channel(name), MISSING)


def _of_reading(
    fact: RegistersRead, parts: Sequence[Part], earlier: Sequence[Event]
) -> RegistersRead:
    versions = [
        event for event in earlier if isinstance(event, RegistersEvent) and event.key == fact.key
    ]
    before, values = versions[-1] if versions else None, {}
    if isinstance(before, RegistersRead) and before.estimated == fact.estimated:
        values = dict(before.values)
    names = {name for part in parts for name in part.names}
    values |= {name: value for name, value in fact.values.items() if name in names}
    return replace(fact, values=dict(sorted(values.items())))
