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
    names = [reading_streams(*each) for each in wanted]
    histories, folds = view.folded_streams(name for group in names for name in group)
    found = []
    for (_, start, end), group in zip(wanted, names, strict=True):
        facts = _touching(histories, group, start, end)
        folded = [folds[name] for name in group if name in folds] if folds else []
        # An interval across a month's end may correct, or be corrected by, one inside a fold.
        if folded and (group[-1] in folds or _touching(histories, group[-1:], start, end)):
            facts, folded = _touching(view.streams(group), group, start, end), []
        positions = sorted(facts)
        curve = curve_of(_in_order(folded, [facts[position] for position in positions]))
        for each in folded:
            positions = sorted(each.positions(start, end) + positions)
        found.append(StoredCurve(curve.touching(start, end), positions))
    return found


def _in_order(folds: list[ReadingsSnapshot], facts: list[ReadingsEvent]) -> list[ReadingsEvent]:
    """Months do not bear on each other, so each may go whole: its fold, and then its events."""
    if not folds:
        return facts
    return sorted([*(each.readings for each in folds), *facts], key=lambda each: each.month)


def _touching(
    histories: Mapping[str, History], names: Sequence[str], start: int, end: int
) -> dict[int, ReadingsEvent]:
    return {
        each.position: fact
        for name in names
        for each in histories[name]
        if isinstance(fact := each.event, ReadingsEvent) and fact.block.touches(start, end)
    }
