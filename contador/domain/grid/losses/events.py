"""Inspections of suspect meters. A meter has at most one that is open."""

from collections.abc import Iterable
from datetime import date, datetime
from enum import StrEnum, auto

from msgspec import Struct
from msgspec.structs import replace

from contador.domain.core.events import Bearing, Event, Recorded, event

INSPECTIONS = "inspections/"


class InspectionOutcome(StrEnum):
    THEFT = auto()
    FAULTY_METER = auto()
    WRONG_LINK = auto()
    NOTHING_FOUND = auto()
    NO_ACCESS = auto()
    CANCELLED = auto()


class InspectionEvent(Event, frozen=True):
    bears_on = Bearing.NO_BILL

    inspection: str
    meter: str

    @property
    def stream(self) -> str:
        return INSPECTIONS + self.meter


@event("inspection.ordered")
class InspectionOrdered(InspectionEvent, frozen=True):
    grounds: str


@event("inspection.closed")
class InspectionClosed(InspectionEvent, frozen=True):
    outcome: InspectionOutcome
    day: date
    notes: str | None = None


class Inspection(Struct, frozen=True, kw_only=True):
    """A visit to a suspect meter, open until it has an outcome. M1/2 is meter M1's second."""

    id: str
    meter: str
    grounds: str
    ordered_at: datetime
    outcome: InspectionOutcome | None = None
    day: date | None = None
    notes: str | None = None


def inspections_of(history: Iterable[Recorded[Event]]) -> list[Inspection]:
    inspections: list[Inspection] = []
    for recorded in history:
        if isinstance(fact := recorded.event, InspectionOrdered):
            inspections.append(
                Inspection(
                    id=fact.inspection,
                    meter=fact.meter,
                    grounds=fact.grounds,
                    ordered_at=recorded.at,
                )
            )
        elif isinstance(fact, InspectionClosed):
            inspections[-1] = replace(
                inspections[-1], outcome=fact.outcome, day=fact.day, notes=fact.notes
            )
    return inspections
