"""Work orders and results as their streams leave them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum, auto

from msgspec import Struct
from msgspec.structs import replace

from contador.domain.core.events import Event, Recorded
from contador.domain.core.messages import Text
from contador.domain.fieldwork.events import (
    OrderAssigned,
    OrderCancelled,
    OrderCompleted,
    OrderEvent,
    OrderIssued,
    OrderMissed,
    Report,
    ResultDecided,
    ResultReceived,
    ResultState,
    Task,
)


class OrderState(StrEnum):
    OPEN = auto()
    MISSED = auto()
    DONE = auto()
    CANCELLED = auto()


@dataclass(slots=True, kw_only=True)
class WorkOrder:
    """A task at a meter. `position` is that of its last change."""

    id: str
    meter: str
    task: Task
    inspection: str | None
    issued_at: datetime
    position: int
    state: OrderState = OrderState.OPEN
    assignments: list[OrderAssigned] = field(default_factory=list)
    completion: OrderCompleted | None = None

    @property
    def assigned(self) -> OrderAssigned:
        return self.assignments[-1]

    @property
    def is_open(self) -> bool:
        return self.state in (OrderState.OPEN, OrderState.MISSED)

    def apply(self, fact: OrderEvent, position: int) -> None:
        self.position = position
        if isinstance(fact, OrderAssigned):
            self.assignments.append(fact)
            self.state = OrderState.OPEN
        elif isinstance(fact, OrderMissed):
            self.state = OrderState.MISSED
        elif isinstance(fact, OrderCompleted):
            self.state, self.completion = OrderState.DONE, fact
        elif isinstance(fact, OrderCancelled):
            self.state = OrderState.CANCELLED


def order_id(meter: str, count: int) -> str:
    return f"{meter}/W{count}"


def meter_of(order: str) -> str:
    return order.rpartition("/")[0]


def orders_of(history: Iterable[Recorded[Event]]) -> dict[str, WorkOrder]:
    orders: dict[str, WorkOrder] = {}
    for recorded in history:
        if isinstance(fact := recorded.event, OrderIssued):
            orders[fact.order] = WorkOrder(
                id=fact.order,
                meter=fact.meter,
                task=fact.task,
                inspection=fact.inspection,
                issued_at=recorded.at,
                position=recorded.position,
            )
        elif isinstance(fact, OrderEvent):
            orders[fact.order].apply(fact, recorded.position)
    return orders


class CrewResult(Struct, frozen=True, kw_only=True):
    """A crew's report and its fate: `cause` is why it waited, and `reason` the office's."""

    id: str
    crew: str
    meter: str | None
    report: Report
    state: ResultState
    at: int | None
    skew_seconds: int
    cause: Text | None
    received_at: datetime
    position: int
    decision: ResultDecided | None = None
    reason: str | None = None

    @property
    def is_waiting(self) -> bool:
        return self.state in (ResultState.CONFLICT, ResultState.HELD)


def result_of(history: Iterable[Recorded[Event]]) -> CrewResult | None:
    result = None
    for recorded in history:
        if isinstance(fact := recorded.event, ResultReceived):
            result = CrewResult(
                id=fact.result,
                crew=fact.crew,
                meter=fact.meter,
                report=fact.report,
                state=fact.state,
                at=fact.at,
                skew_seconds=fact.skew_seconds,
                cause=fact.cause,
                received_at=recorded.at,
                position=recorded.position,
            )
        elif result and isinstance(fact, ResultDecided):
            result = replace(
                result,
                state=fact.state,
                at=fact.at,
                position=recorded.position,
                decision=fact,
                reason=recorded.reason,
            )
    return result
