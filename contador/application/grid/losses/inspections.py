"""Orders the inspection of a suspect meter, and records what was found."""

from datetime import date

from contador.adapters.log.store import Change, View
from contador.application.core.commands import Done, execute
from contador.application.core.services import Books
from contador.application.metering.readings import load_meters
from contador.domain.core.errors import Conflict, NotFound, ReasonRequired
from contador.domain.core.events import Origin
from contador.domain.core.names import free_text, identifier
from contador.domain.grid.losses.events import (
    INSPECTIONS,
    Inspection,
    InspectionClosed,
    InspectionOrdered,
    Outcome,
    inspections_of,
)


def order_inspection(books: Books, origin: Origin, meter: str) -> Done[str]:
    """The origin's reason gives the grounds. The result is the inspection's id."""
    return execute(
        books,
        origin,
        lambda change: add_order(change, meter, origin.reason),
        returns=str,
        content=lambda: ("order inspection", meter, origin.reason),
    )


def close_inspection(
    books: Books,
    origin: Origin,
    inspection: str,
    outcome: Outcome,
    *,
    day: date | None = None,
    notes: str | None = None,
) -> Done[str]:
    return execute(
        books,
        origin,
        lambda change: add_outcome(change, inspection, outcome, day or books.clock().date(), notes),
        returns=str,
        content=lambda: ("close inspection", inspection, outcome, day, notes),
    )


def add_order(change: Change, meter: str, grounds: str | None) -> str:
    """As a step of another command, such as a work order."""
    meter = identifier(meter, field="meter")
    if not load_meters(change.unguarded, [meter])[0].exists:
        raise NotFound(f'There is no meter "{meter}".', field="meter")
    if not (grounds := free_text(grounds, field="reason")):
        raise ReasonRequired("To order an inspection, give a reason.", field="reason")
    earlier = inspections_of(change.stream(INSPECTIONS + meter))
    if earlier and earlier[-1].outcome is None:
        raise Conflict(f"Inspection {earlier[-1].id} is still open.", field="meter")
    inspection = f"{meter}/{len(earlier) + 1}"
    change.add(InspectionOrdered(inspection=inspection, meter=meter, grounds=grounds))
    return inspection


def add_outcome(
    change: Change, inspection: str, outcome: Outcome, day: date, notes: str | None = None
) -> str:
    """As a step of another command. An outcome stands: to look again, order another inspection."""
    found = inspection_of(change, inspection)
    if found.outcome is not None:
        message = f"Inspection {found.id} was closed on {found.day} as {found.outcome}."
        raise Conflict(message, field="inspection")
    notes = free_text(notes, field="notes")
    change.add(
        InspectionClosed(
            inspection=found.id, meter=found.meter, outcome=outcome, day=day, notes=notes
        )
    )
    return found.id


def inspection_of(log: View, inspection: str) -> Inspection:
    inspection = free_text(inspection, field="inspection") or ""
    for each in inspections_of(log.stream(INSPECTIONS + inspection.rpartition("/")[0])):
        if each.id == inspection:
            return each
    raise NotFound(f'There is no inspection "{inspection}".', field="inspection")


def list_inspections(log: View, *, only_open: bool = False) -> list[Inspection]:
    """In order of id."""
    found = (
        each
        for meters in log.keys(INSPECTIONS)
        for history in log.streams(INSPECTIONS + meter for meter in meters).values()
        for each in inspections_of(history)
    )
    return sorted((e for e in found if not (only_open and e.outcome)), key=lambda each: each.id)
