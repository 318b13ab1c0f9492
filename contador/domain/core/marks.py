"""Marks: places in a stream before which nothing is said of any later time.

A meter's registers and a contract's bills gain an event a month for ever. Work on recent days reads
such a stream only from a mark on. A mark says nothing that its stream does not.
"""

from collections.abc import Sequence
from typing import Any

from msgspec import Struct

from contador.domain.core.events import Event, Recorded

MARK_EVERY = 4


class DatedEvent(Event, frozen=True):
    """An event of a stream that has marks."""

    @property
    def reach(self) -> int:
        """The last instant that it says anything about."""
        raise NotImplementedError

    @classmethod
    def summarise(
        cls, earlier: Sequence[Any], events: Sequence[Recorded[Event]]
    ) -> list[Any] | None:
        """What readers need to know of the events that they skip, as plain data.

        `earlier` is the summary of those before `events`. None asks for the whole stream instead.
        """
        return []


class Mark(Struct, frozen=True):
    """A stream's events up to the one with this `version` and `hash` go no further than `reach`."""

    version: int = 0
    hash: bytes = b""
    reach: int = 0
    summary: list[Any] = []

    def moved_over(self, events: Sequence[Recorded[Event]]) -> "Mark | None":
        """The mark after the events that follow this one, if its summary can be carried on."""
        facts = [recorded.event for recorded in events if isinstance(recorded.event, DatedEvent)]
        summary = type(facts[0]).summarise(self.summary, events) if facts else self.summary
        if summary is None:
            return None
        reach = max([self.reach, *(fact.reach for fact in facts)])
        return Mark(events[-1].stream_version, events[-1].hash, reach, summary)
