"""Makes a crew's report take effect, as a step of the command that accepts it."""

from decimal import Decimal

from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.fieldwork.sites import end_of, registers_for_ranges
from contador.application.grid.losses.inspections import add_outcome
from contador.application.grid.network import (
    add_network,
    hand_link_on,
    load_link_histories,
    load_sites,
)
from contador.application.metering.moves import MoveRequest, add_move
from contador.application.metering.registers import add_readings, registers_of, withdrawals
from contador.domain.core.errors import Invalid
from contador.domain.core.messages import Message, Text, message
from contador.domain.core.money import number
from contador.domain.core.names import identifier
from contador.domain.core.periods import instant
from contador.domain.fieldwork.events import (
    SUPPLIES,
    OrderCompleted,
    OrderMissed,
    Report,
    SupplySwitched,
    Task,
    TypedValues,
)
from contador.domain.fieldwork.orders import WorkOrder
from contador.domain.fieldwork.ranges import check_plausible
from contador.domain.grid.losses.events import InspectionOutcome
from contador.domain.grid.network import Link, LinkRole
from contador.domain.metering.registers.events import register_name
from contador.domain.metering.registers.readings import StatedReading
from contador.domain.metering.service_periods import in_service

# The field that a task's report must have. Any report may have `values`, and no other task's.
_NEEDS = {
    Task.READ: "values",
    Task.INSPECT: "outcome",
    Task.EXCHANGE: "new_meter",
    Task.VERIFY_LINK: "transformer",
}


def check_credible(log: LogView, order: WorkOrder, report: Report, at: int) -> None:
    """Raise any doubt that only the office may overrule."""
    reported = [task for task, name in _NEEDS.items() if getattr(report, name)]
    if report.obstacle:
        if reported:
            raise Invalid("fieldwork.obstacle_and_work", parts=map(_report_part, reported))
        return
    for task in reported:
        if task not in (order.task, Task.READ):
            raise Invalid("fieldwork.not_asked_for", part=_report_part(task))
    meters = linked_meters(log, [order.meter])
    meter = meters[order.meter]
    if not any(period.start <= at <= period.end for period in in_service(meter)):
        raise Invalid("fieldwork.not_in_service", meter=meter.id)
    if report.values or (order.task is Task.EXCHANGE):
        registers = registers_for_ranges(log, meters, {meter.id: at})[meter.id]
        until = end_of(order.assigned.day, meter.timezone)
        check_plausible(registers, _values(report.values), at=at, until=until)
    if order.task is Task.EXCHANGE and report.values and not report.new_values:
        raise Invalid("fieldwork.new_values_lacking")
    if new := (report.new_meter or "").strip():
        day = instant(at, meter.timezone).date()
        if load_link_histories(log, [new])[new].on(day):
            raise Invalid("fieldwork.new_meter_linked", meter=new)
    if report.transformer and not load_sites(log, [name := report.transformer.strip()]):
        raise Invalid("fieldwork.no_transformer", transformer=name)


def add_effects(
    uow: UnitOfWork, order: WorkOrder, result: str, report: Report, at: int
) -> list[Text]:
    """Record what a report says, and give the warnings about its readings.

    Only a command with a reason can correct what is stored.
    """
    warnings: list[Text] = []
    if report.obstacle:
        if order.is_open:
            uow.add(OrderMissed(order.id, order.meter, result))
        return warnings
    if order.task in _NEEDS and not getattr(report, _NEEDS[order.task]):
        raise Invalid("fieldwork.part_lacking", part=_report_part(order.task))
    meter, values = order.meter, _values(report.values)
    timezone = linked_meters(uow, [meter])[meter].timezone
    day = instant(at, timezone).date()
    if order.task is Task.EXCHANGE:
        warnings = add_move(uow, _exchange(order, report, at)).warnings
        new = identifier(report.new_meter or "", field="meter")
        hand_link_on(uow, meter, new, at, timezone)
    elif values:
        if order.completion and order.completion.at != at:
            uow.add(*withdrawals(registers_of(uow, meter), order.completion.at))
        warnings = add_readings(uow, [StatedReading(meter=meter, at=at, values=values)]).warnings
    if order.inspection and report.outcome:
        if report.outcome is InspectionOutcome.CANCELLED:
            raise Invalid("fieldwork.only_office_cancels")
        add_outcome(uow, order.inspection, report.outcome, day, report.notes)
    elif order.task is Task.VERIFY_LINK:
        transformer = identifier(report.transformer or "", field="transformer")
        was = load_link_histories(uow, [meter])[meter].on(day)
        if was is None or was.transformer != transformer:
            role, until = (was.role, was.until) if was else (LinkRole.CUSTOMER, None)
            link = Link(meter=meter, transformer=transformer, role=role, effective=day, until=until)
            add_network(uow, [link])
    elif order.task in (Task.DISCONNECT, Task.RECONNECT):
        uow.last(SUPPLIES + meter)
        uow.add(SupplySwitched(meter, at, connected=order.task is Task.RECONNECT))
    uow.add(OrderCompleted(order.id, meter, result, at))
    return warnings


def _report_part(task: Task) -> Message:
    return message(f"fieldwork.part.{_NEEDS[task]}")


def _exchange(order: WorkOrder, report: Report, at: int) -> MoveRequest:
    return MoveRequest(
        at=at,
        out=order.meter,
        into=report.new_meter,
        last=_values(report.values),
        first=_values(report.new_values),
        multiplier=number(report.new_multiplier) if report.new_multiplier else None,
        digits=report.new_digits,
    )


def _values(typed: TypedValues) -> dict[str, Decimal]:
    values: dict[str, Decimal] = {}
    for name, text in typed:
        if values.setdefault(register_name(name), value := number(text)) != value:
            raise Invalid("fieldwork.register_twice", register=name, field="values")
    return values
