"""Routes, work orders, their results, and the state of a supply. Instants are in seconds."""

from datetime import date
from enum import StrEnum, auto
from typing import Any

from msgspec import Struct

from contador.domain.core.events import Bearing, Event, event
from contador.domain.core.messages import Text
from contador.domain.grid.losses.events import InspectionOutcome

ORDERS, RESULTS, SUPPLIES = "work-orders/", "work-result/", "supply/"


class Task(StrEnum):
    READ = auto()
    INSPECT = auto()
    EXCHANGE = auto()
    VERIFY_LINK = auto()
    DISCONNECT = auto()
    RECONNECT = auto()


class Obstacle(StrEnum):
    NO_ACCESS = auto()
    NOT_FOUND = auto()
    UNSAFE = auto()
    CUSTOMER_REFUSED = auto()
    OTHER = auto()


class ResultState(StrEnum):
    ACCEPTED = auto()
    CONFLICT = auto()
    HELD = auto()
    REJECTED = auto()


class Photo(Struct, frozen=True):
    sha256: str
    media_type: str
    size_bytes: int


# Each register's name and value, as they were typed.
TypedValues = list[tuple[str, str]]


class Report(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A visit in the phone's own words, so that it can be kept even if it makes no sense."""

    id: str
    order: str
    captured_at: str
    latitude: float | None = None
    longitude: float | None = None
    notes: str | None = None
    photos: list[Photo] = []
    obstacle: Obstacle | None = None
    values: TypedValues = []
    outcome: InspectionOutcome | None = None
    transformer: str | None = None
    new_meter: str | None = None
    new_values: TypedValues = []
    new_multiplier: str | None = None
    new_digits: int | None = None


@event("route.planned")
class RoutePlanned(Event, frozen=True):
    """Orders added to the end of a crew's day."""

    bears_on = Bearing.NO_BILL

    crew: str
    day: date
    orders: list[str]

    @property
    def stream(self) -> str:
        return route_stream(self.crew, self.day)


class OrderEvent(Event, frozen=True):
    bears_on = Bearing.NO_BILL

    order: str
    meter: str

    @property
    def stream(self) -> str:
        return ORDERS + self.meter


@event("work_order.issued")
class OrderIssued(OrderEvent, frozen=True):
    task: Task
    inspection: str | None = None


@event("work_order.assigned")
class OrderAssigned(OrderEvent, frozen=True):
    """An order is put in a route, and so taken out of any other."""

    crew: str
    day: date
    stop: int
    instructions: str | None = None


@event("work_order.missed")
class OrderMissed(OrderEvent, frozen=True):
    """A visit that met an obstacle. The order stays open."""

    result: str


@event("work_order.completed")
class OrderCompleted(OrderEvent, frozen=True):
    result: str
    at: int


@event("work_order.cancelled")
class OrderCancelled(OrderEvent, frozen=True):
    pass


class ResultEvent(Event, frozen=True):
    """`at` is the time of the visit by the server's clock, and `meter` is that of its order."""

    bears_on = Bearing.NO_BILL

    result: str
    meter: str | None
    state: ResultState
    at: int | None

    @property
    def stream(self) -> str:
        return RESULTS + self.result


@event("work_result.received", version=2)
class ResultReceived(ResultEvent, frozen=True):
    """A crew's report has arrived. `cause` says why it must wait for the office, if it must."""

    crew: str
    report: Report
    skew_seconds: int = 0
    cause: Text | None = None

    @classmethod
    def upcast(cls, data: dict[str, Any], version: int) -> dict[str, Any]:
        """Version 1 held a sentence as its cause, which is still a Text."""
        return data


@event("work_result.decided")
class ResultDecided(ResultEvent, frozen=True):
    """The office's decision on a result that was waiting, with any values that it corrected."""

    values: TypedValues | None = None


@event("supply.switched")
class SupplySwitched(Event, frozen=True):
    """A supply was cut or restored. The latest `at` stands, whatever the order of arrival."""

    bears_on = Bearing.NO_BILL

    meter: str
    at: int
    connected: bool

    @property
    def stream(self) -> str:
        return SUPPLIES + self.meter


def route_stream(crew: str, day: date) -> str:
    return f"route/{day}/{crew}"
