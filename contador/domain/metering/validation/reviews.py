"""A meter's reviews: each failed check is raised once, and stays until it is resolved."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from msgspec import Struct, structs

from contador.domain.core.events import Event, Recorded
from contador.domain.metering.validation.events import (
    ReviewEvent,
    ReviewOutcome,
    ReviewRaised,
    ReviewResolved,
    Suspect,
)


class Resolution(Struct, frozen=True):
    outcome: ReviewOutcome
    actor: str
    reason: str | None
    at: datetime
    position: int


class Review(Struct, frozen=True):
    id: str
    meter: str
    suspect: Suspect
    timezone: str
    position: int
    resolution: Resolution | None = None

    @property
    def outcome(self) -> ReviewOutcome | None:
        return self.resolution.outcome if self.resolution else None

    def resolve(self, outcome: ReviewOutcome) -> ReviewResolved:
        return ReviewResolved(meter=self.meter, review=self.id, outcome=outcome)


def meter_of(review: str) -> str:
    return review.rpartition(":")[0]


@dataclass(slots=True)
class Reviews:
    meter: str
    by_id: dict[str, Review] = field(default_factory=dict)

    @classmethod
    def of(cls, meter: str, history: Iterable[Recorded[Event]]) -> "Reviews":
        found: dict[str, Review] = {}
        for each in history:
            if isinstance(fact := each.event, ReviewRaised):
                found[fact.review] = Review(
                    fact.review, meter, fact.suspect, fact.timezone, each.position
                )
            elif isinstance(fact, ReviewResolved):
                done = Resolution(fact.outcome, each.actor, each.reason, each.at, each.position)
                found[fact.review] = structs.replace(found[fact.review], resolution=done)
        return cls(meter, found)

    def open(self, start: int, end: int) -> list[Review]:
        """Those that bear on the time between two instants."""
        waiting = (each for each in self.by_id.values() if each.resolution is None)
        return [each for each in waiting if each.suspect.start < end and start < each.suspect.end]

    def accepting(self, suspect: Suspect) -> Resolution | None:
        """An acceptance is of one figure, so it lapses if that changes."""
        same = (each for each in self.by_id.values() if each.suspect.key == suspect.key)
        return next(
            (each.resolution for each in same if each.outcome is ReviewOutcome.ACCEPTED), None
        )

    def reconcile(
        self, suspects: Iterable[tuple[Suspect, str]], start: int, end: int
    ) -> Iterator[ReviewEvent]:
        """Raise what is new, each with its zone, and clear what no longer fails in a span."""
        failing = {suspect.key: (suspect, timezone) for suspect, timezone in suspects}
        for each in self.open(start, end):
            inside = start <= each.suspect.start and each.suspect.end <= end
            if inside and each.suspect.key not in failing:
                yield each.resolve(ReviewOutcome.CLEARED)
        settled = (None, ReviewOutcome.ACCEPTED)
        known = {each.suspect.key for each in self.by_id.values() if each.outcome in settled}
        new = (each for key, each in failing.items() if key not in known)
        for number, (suspect, timezone) in enumerate(new, len(self.by_id) + 1):
            review = f"{self.meter}:{number}"
            yield ReviewRaised(meter=self.meter, review=review, suspect=suspect, timezone=timezone)
