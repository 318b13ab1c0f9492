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
    """Order an inspection, with the command's reason as its grounds, and return its id."""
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
    """Order an inspection as a step of another command, such as a work order."""
    meter = identifier(meter, field="meter")
    if not load_meters(uow.unguarded, [meter])[0].exists:
        raise NotFound("core.no_meter", meter=meter, field="meter")
    if not (grounds := free_text(grounds, field="reason")):
        raise ReasonRequired("grid.inspection_needs_reason", field="reason")
    earlier = inspections_of(uow.stream(INSPECTIONS + meter))
    if earlier and earlier[-1].outcome is None:
        raise Conflict("grid.inspection_open", inspection=earlier[-1].id, field="meter")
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
    """Close an inspection as a step of another command. Its outcome cannot be changed later."""
    ordered = inspection_of(uow, inspection)
    if ordered.outcome is not None:
        raise Conflict(
            "grid.inspection_closed",
            inspection=ordered.id,
            day=ordered.day,
            outcome=ordered.outcome,
            field="inspection",
        )
    notes = free_text(notes, field="notes")
    uow.add(
        InspectionClosed(
            inspection=ordered.id, meter=ordered.meter, outcome=outcome, day=day, notes=notes
        )
    )
    return ordered.id


def inspection_of(log: LogView, inspection: str) -> Inspection:
    inspection = free_text(inspection, field="inspection") or ""
    meter, _, _ = inspection.rpartition("/")
    for ordered in inspections_of(log.stream(INSPECTIONS + meter)):
        if ordered.id == inspection:
            return ordered
    raise NotFound("grid.no_inspection", inspection=inspection, field="inspection")


def list_inspections(log: LogView, *, only_open: bool = False) -> list[Inspection]:
    """The inspections, in order of id."""
    inspections = (
        inspection
        for meters in log.keys(INSPECTIONS)
        for history in log.streams(INSPECTIONS + meter for meter in meters).values()
        for inspection in inspections_of(history)
        if not (only_open and inspection.outcome)
    )
    return sorted(inspections, key=lambda inspection: inspection.id)
