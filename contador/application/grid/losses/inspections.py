"""Orders the inspection of a suspect meter, and records what was found."""

from datetime import date

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.metering.readings import load_meters
from contador.domain.core.errors import Conflict, NotFound, ReasonRequired
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import free_text, identifier
from contador.domain.grid.losses.events import (
    INSPECTIONS,
    Inspection,
    InspectionClosed,
    InspectionOrdered,
    InspectionOutcome,
    inspections_of,
)


def order_inspection(services: Services, meta: CommandMeta, meter: str) -> CommandResult[str]:
    """The origin's reason gives the grounds. The result is the inspection's id."""
    return execute(
        services,
        meta,
        lambda uow: add_order(uow, meter, meta.reason),
        returns=str,
        content=lambda: ("order inspection", meter, meta.reason),
    )


def close_inspection(
    services: Services,
    meta: CommandMeta,
    inspection: str,
    outcome: InspectionOutcome,
    *,
    day: date | None = None,
    notes: str | None = None,
) -> CommandResult[str]:
    return execute(
        services,
        meta,
        lambda uow: add_outcome(uow, inspection, outcome, day or services.clock().date(), notes),
        returns=str,
        content=lambda: ("close inspection", inspection, outcome, day, notes),
    )


def add_order(uow: UnitOfWork, meter: str, grounds: str | None) -> str:
    """As a step of another command, such as a work order."""
    meter = identifier(meter, field="meter")
    if not load_meters(uow.unguarded, [meter])[0].exists:
        raise NotFound(f'There is no meter "{meter}".', field="meter")
    if not (grounds := free_text(grounds, field="reason")):
        raise ReasonRequired("To order an inspection, give a reason.", field="reason")
    earlier = inspections_of(uow.stream(INSPECTIONS + meter))
    if earlier and earlier[-1].outcome is None:
        raise Conflict(f"Inspection {earlier[-1].id} is still open.", field="meter")
    inspection = f"{meter}/{len(earlier) + 1}"
    uow.add(InspectionOrdered(inspection=inspection, meter=meter, grounds=grounds))
    return inspection


def add_outcome(
    uow: UnitOfWork,
    inspection: str,
    outcome: InspectionOutcome,
    day: date,
    notes: str | None = None,
) -> str:
    """As a step of another command. An outcome stands: to look again, order another inspection."""
    found = inspection_of(uow, inspection)
    if found.outcome is not None:
        message = f"Inspection {found.id} was closed on {found.day} as {found.outcome}."
        raise Conflict(message, field="inspection")
    notes = free_text(notes, field="notes")
    uow.add(
        InspectionClosed(
            inspection=found.id, meter=found.meter, outcome=outcome, day=day, notes=notes
        )
    )
    return found.id


def inspection_of(log: LogView, inspection: str) -> Inspection:
    inspection = free_text(inspection, field="inspection") or ""
    for each in inspections_of(log.stream(INSPECTIONS + inspection.rpartition("/")[0])):
        if each.id == inspection:
            return each
    raise NotFound(f'There is no inspection "{inspection}".', field="inspection")


def list_inspections(log: LogView, *, only_open: bool = False) -> list[Inspection]:
    """In order of id."""
    found = (
        each
        for meters in log.keys(INSPECTIONS)
        for history in log.streams(INSPECTIONS + meter for meter in meters).values()
        for each in inspections_of(history)
    )
    return sorted((e for e in found if not (only_open and e.outcome)), key=lambda each: each.id)
