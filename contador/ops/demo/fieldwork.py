"""A crew's day for the demo. Its meters, their places and their readings are generated."""

from datetime import date
from decimal import Decimal

from contador.adapters.log.store import UnitOfWork
from contador.application.core.commands import execute
from contador.application.core.services import Services
from contador.application.fieldwork.routes import Stop, add_stops, crew_named
from contador.application.grid.network import add_network
from contador.application.metering.registers import add_readings
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import DAY, midnight
from contador.domain.fieldwork.events import Task
from contador.domain.grid.network import Link, LinkRole
from contador.domain.metering.registers.readings import StatedReading

CREW = "crew"
_STOPS = [
    Stop("DEMO-FIELD-1", Task.READ),
    Stop("DEMO-FIELD-2", Task.READ, "The meter is behind the side gate."),
    Stop("DEMO-FIELD-3", Task.INSPECT, "Check the seals."),
    Stop("DEMO-FIELD-4", Task.EXCHANGE, "The display is fading."),
    Stop("DEMO-FIELD-5", Task.VERIFY_LINK),
    Stop("DEMO-FIELD-6", Task.DISCONNECT),
]


def build(services: Services) -> None:
    """The keys leave the day out, so building the demo again on a later one adds nothing."""
    today = services.clock().date()
    steps = {"field-links": _link, "field-readings": _read, "route": _plan}
    for name, step in steps.items():
        meta = CommandMeta(actor="demo", key=f"demo-{name}", reason="Generated for the demo")
        execute(
            services,
            meta,
            lambda uow, step=step: step(uow, today),  # type: ignore[misc]
            returns=int,
            content=lambda: "demo",
        )


def _link(uow: UnitOfWork, today: date) -> int:
    links = [
        Link(
            meter=stop.meter,
            transformer="DEMO-FIELD-T1" if row < 4 else "DEMO-FIELD-T2",
            role=LinkRole.CUSTOMER,
            latitude=Decimal("20.6740") + Decimal("0.0003") * row,
            longitude=Decimal("-103.3600") + Decimal("0.0004") * (row % 2),
        )
        for row, stop in enumerate(_STOPS)
    ]
    return add_network(uow, links).linked


def _read(uow: UnitOfWork, today: date) -> int:
    readings = [
        StatedReading(
            meter=stop.meter,
            at=midnight(today - DAY * days_ago, "UTC"),
            values={"kwh": Decimal(4200 + 1730 * row - (5 + row) * days_ago)},
            digits=5,
        )
        for row, stop in enumerate(_STOPS)
        for days_ago in (60, 30)
    ]
    return add_readings(uow, readings).recorded


def _plan(uow: UnitOfWork, today: date) -> int:
    return len(add_stops(uow, crew_named(CREW), today, _STOPS))
