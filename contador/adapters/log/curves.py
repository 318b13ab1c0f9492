"""Meters' curves as the log holds them at a position."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from contador.adapters.log.store import History, LogView
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import ReadingsEvent, curve_of, reading_streams
from contador.domain.metering.snapshots import ReadingsSnapshot


class CurveRequest(NamedTuple):
    meter: str
    start: int
    end: int


class StoredCurve(NamedTuple):
    """The intervals that touch the time wanted, and the positions of the events that cover it."""

    curve: Curve
    positions: list[int]


def stored_curves(view: LogView, wanted: Sequence[CurveRequest]) -> list[StoredCurve]:
    names = [reading_streams(*request) for request in wanted]
    histories, snapshots = view.streams_with_snapshots(name for group in names for name in group)
    curves = []
    for (_, start, end), group in zip(wanted, names, strict=True):
        facts = _touching(histories, group, start, end)
        merged = [snapshots[name] for name in group if name in snapshots] if snapshots else []
        # An interval across a month's end may correct, or be corrected by, one in a snapshot.
        if merged and (group[-1] in snapshots or _touching(histories, group[-1:], start, end)):
            facts, merged = _touching(view.streams(group), group, start, end), []
        positions = sorted(facts)
        curve = curve_of(_in_order(merged, [facts[position] for position in positions]))
        for snapshot in merged:
            positions = sorted(snapshot.positions(start, end) + positions)
        curves.append(StoredCurve(curve.touching(start, end), positions))
    return curves


def _in_order(snapshots: list[ReadingsSnapshot], facts: list[ReadingsEvent]) -> list[ReadingsEvent]:
    """Months do not bear on each other, so each may go whole: its snapshot, then its events."""
    if not snapshots:
        return facts
    return sorted(
        [*(snapshot.readings for snapshot in snapshots), *facts], key=lambda fact: fact.month
    )


def _touching(
    histories: Mapping[str, History], names: Sequence[str], start: int, end: int
) -> dict[int, ReadingsEvent]:
    return {
        recorded.position: fact
        for name in names
        for recorded in histories[name]
        if isinstance(fact := recorded.event, ReadingsEvent) and fact.block.touches(start, end)
    }
