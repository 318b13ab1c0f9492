"""A meter's reviews: each failed check is raised once, and stays until it is resolved."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from msgspec import Struct, structs

from contador.domain.core.events import Event, Recorded
from contador.domain.core.messages import Message, message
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

    @property
    def state(self) -> Message:
        return message(f"metering.state.{self.outcome or 'open'}")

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
        by_id: dict[str, Review] = {}
        for recorded in history:
            if isinstance(fact := recorded.event, ReviewRaised):
                by_id[fact.review] = Review(
                    fact.review, meter, fact.suspect, fact.timezone, recorded.position
                )
            elif isinstance(fact, ReviewResolved):
                done = Resolution(
                    fact.outcome, recorded.actor, recorded.reason, recorded.at, recorded.position
                )
                by_id[fact.review] = structs.replace(by_id[fact.review], resolution=done)
        return cls(meter, by_id)

    def open(self, start: int, end: int) -> list[Review]:
        """Those that bear on the time between two instants."""
        waiting = (review for review in self.by_id.values() if review.resolution is None)
        return [
            review
            for review in waiting
            if review.suspect.start < end and start < review.suspect.end
        ]

    def accepting(self, suspect: Suspect) -> Resolution | None:
        """An acceptance is of one figure, so it lapses if that changes."""
        same = (review for review in self.by_id.values() if review.suspect.key == suspect.key)
        return next(
            (review.resolution for review in same if review.outcome is ReviewOutcome.ACCEPTED), None
        )

    def reconcile(
        self, suspects: Iterable[tuple[Suspect, str]], start: int, end: int
    ) -> Iterator[ReviewEvent]:
        """Raise what is new, each with its zone, and clear what no longer fails in a span."""
        failing = {suspect.key: (suspect, timezone) for suspect, timezone in suspects}
        for pending in self.open(start, end):
            inside = start <= pending.suspect.start and pending.suspect.end <= end
            if inside and pending.suspect.key not in failing:
                yield pending.resolve(ReviewOutcome.CLEARED)
        yield from self.raised(failing.values())

    def raised(self, suspects: Iterable[tuple[Suspect, str]]) -> Iterator[ReviewRaised]:
        """A review for each failure that is neither open nor accepted."""
        failing = {suspect.key: (suspect, timezone) for suspect, timezone in suspects}
        settled = (None, ReviewOutcome.ACCEPTED)
        known = {review.suspect.key for review in self.by_id.values() if review.outcome in settled}
        new = (failure for key, failure in failing.items() if key not in known)
        for number, (suspect, timezone) in enumerate(new, len(self.by_id) + 1):
            review = f"{self.meter}:{number}"
            yield ReviewRaised(meter=self.meter, review=review, suspect=suspect, timezone=timezone)
