"""Use that the office assesses in place of what a stopped or tampered meter showed."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from contador.domain.core.events import Bearing, Event, Recorded, event


class AssessmentEvent(Event, frozen=True):
    """It is about the supply point where the meter was, from one midnight to another."""

    bears_on, stream_prefix = Bearing.ITS_METER, "assessments/"

    meter: str
    start: int
    end: int

    @property
    def stream(self) -> str:
        return assessments_stream(self.meter)

    def bears_from(self, earlier: Sequence[Event]) -> int:
        return self.start


@event("use.assessed")
class UseAssessed(AssessmentEvent, frozen=True):
    """`values` has each register's use in that time. It replaces an assessment of the same time."""

    values: dict[str, Decimal]


@event("use.assessment_withdrawn")
class AssessmentWithdrawn(AssessmentEvent, frozen=True):
    pass


class Assessment(NamedTuple):
    fact: UseAssessed
    position: int


def assessments_stream(meter: str) -> str:
    return AssessmentEvent.stream_prefix + meter


def standing_assessments(history: Iterable[Recorded[Event]]) -> list[Assessment]:
    standing: dict[tuple[int, int], Assessment] = {}
    for recorded in history:
        if isinstance(fact := recorded.event, UseAssessed):
            standing[fact.start, fact.end] = Assessment(fact, recorded.position)
        elif isinstance(fact, AssessmentWithdrawn):
            standing.pop((fact.start, fact.end), None)
    return [standing[span] for span in sorted(standing)]
