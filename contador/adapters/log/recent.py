"""Reads the recent part of streams that grow for ever, from their marks on."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import NamedTuple, TypeVar

from contador.adapters.log.store import History, LogView
from contador.domain.core.marks import MARK_EVERY, DatedEvent, Mark

When = TypeVar("When", int, date)

# Streams that are wanted from about the same time share a query.
_SAME_TIME_SECONDS = 32 * 86400
# How many marks further back to try in turn, before the whole stream is read.
_SPARE_MARKS = (0, 1, 4)


class RecentEvents(NamedTuple):
    """A stream after a mark, retractions and all. The mark of a whole stream has version 0."""

    mark: Mark
    tail: History

    @property
    def history(self) -> History:
        """All the events about the time beyond the mark's reach, and none about earlier time."""
        if not self.mark.version:
            return self.tail
        reach = self.mark.reach
        return [
            r for r in self.tail if not isinstance(r.event, DatedEvent) or r.event.reach > reach
        ]


_WHOLE = Mark()


def recent_events(
    view: LogView,
    wanted: Mapping[str, int],
    is_enough: Callable[[str, RecentEvents], bool] = lambda stream, events: True,
) -> dict[str, RecentEvents]:
    """Each stream's events from an instant of its own on, or further back until it `is_enough`."""
    recent: dict[str, RecentEvents] = {}
    left = _long_streams(view, wanted)
    for spare in _SPARE_MARKS:
        marks = _marks(view, {name: wanted[name] for name in left}, spare)
        tails = view.streams_from({name: mark.version for name, mark in marks.items()})
        for name, mark in marks.items():
            tail = tails[name]  # It starts with the mark's own event.
            events = RecentEvents(mark, tail[1:])
            if tail and tail[0].hash == mark.hash and is_enough(name, events):
                recent[name] = events
                view.have_read({name: tail})
        left = [name for name in marks if name not in recent]
    wholes = view.whole_streams(name for name in wanted if name not in recent)
    return recent | {name: RecentEvents(_WHOLE, history) for name, history in wholes.items()}


def _long_streams(view: LogView, wanted: Mapping[str, int]) -> list[str]:
    """Those that it pays to look for marks in. Asking the log is quicker than asking for those."""
    if view.find_snapshots is None or view.log.find_marks is None:
        return []
    names, long = [name for name, at in wanted.items() if at > 0], 2 * MARK_EVERY
    rows = view.log.recorder.between_versions(names, long, long, view.position)
    return [str(row.originator_id) for row in rows]


def _marks(view: LogView, wanted: Mapping[str, int], spare: int) -> dict[str, Mark]:
    groups: defaultdict[int, list[str]] = defaultdict(list)
    for name, at in wanted.items():
        groups[at // _SAME_TIME_SECONDS].append(name)
    marks: dict[str, Mark] = {}
    for names in groups.values():
        assert view.log.find_marks
        marks |= view.log.find_marks(
            view.position, names, min(map(wanted.__getitem__, names)), spare
        )
    return marks


def earliest(wanted: Iterable[tuple[str, When]]) -> dict[str, When]:
    """The first instant or day that is wanted of each meter or contract."""
    firsts: dict[str, When] = {}
    for name, when in wanted:
        if name not in firsts or when < firsts[name]:
            firsts[name] = when
    return firsts
