"""Meters' curves as the log holds them at a position."""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple, cast

from contador.adapters.log.store import History, LogView
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import (
    SPANNING,
    ReadingsCorrected,
    ReadingsEvent,
    curve_of,
    months_between,
    reading_stream,
)
from contador.domain.metering.snapshots import ReadingsSnapshot

_month_of = attrgetter("month")


class CurveRequest(NamedTuple):
    meter: str
    start: int
    end: int


class StoredCurve(NamedTuple):
    """The intervals that touch the time wanted, and the positions of the events that cover it."""

    curve: Curve
    positions: list[int]


def stored_curves(view: LogView, wanted: Sequence[CurveRequest]) -> list[StoredCurve]:
    streams = [
        {reading_stream(meter, month): month for month in months_between(start, end)}
        for meter, start, end in wanted
    ]
    histories, snapshots = view.streams_with_snapshots(name for own in streams for name in own)
    return [
        _stored_curve(view, request, own, histories, snapshots)
        for request, own in zip(wanted, streams, strict=True)
    ]


def _stored_curve(
    view: LogView,
    request: CurveRequest,
    months: Mapping[str, str],
    histories: Mapping[str, History],
    snapshots: Mapping[str, ReadingsSnapshot],
) -> StoredCurve:
    meter, start, end = request
    facts = {
        recorded.position: fact
        for name in months
        for recorded in histories[name]
        if isinstance(fact := recorded.event, ReadingsEvent) and fact.block.touches(start, end)
    }
    merged: list[ReadingsEvent] = []
    within: list[int] = []
    has_corrections = False
    for name, month in months.items():
        if (snapshot := snapshots.get(name)) and (positions := snapshot.positions(start, end)):
            merged.append(snapshot.as_event(meter, month))
            within += positions
            has_corrections |= snapshot.has_corrections
    if merged and _may_cross_streams([*merged, *facts.values()], has_corrections):
        facts |= {at: cast(ReadingsEvent, r.event) for at, r in view.at(within).items()}
        merged, within = [], []
    history = [facts[position] for position in sorted(facts)]
    if merged:
        # No stream bears on another, so each may go whole: its snapshot, and then its events.
        history = sorted([*merged, *history], key=_month_of)
    return StoredCurve(curve_of(history).touching(start, end), sorted([*within, *facts]))


def _may_cross_streams(facts: Sequence[ReadingsEvent], has_corrections: bool) -> bool:
    """An interval across a month's end may correct, or be corrected by, one in another stream."""
    if SPANNING not in map(_month_of, facts):
        return False
    return has_corrections or any(isinstance(fact, ReadingsCorrected) for fact in facts)
