"""A concentrator's daily roll call: which meters answered, and what each had used that day."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import ReadView, Services
from contador.application.grid.network import load_link_histories, load_sites, load_transformers
from contador.application.metering.readings import load_meters
from contador.application.metering.registers import latest_instant
from contador.application.metering.screening import check_not_ahead
from contador.domain.core.errors import Forbidden, Invalid, NotFound, blaming
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import identifier
from contador.domain.core.periods import DAY, Period, check_day
from contador.domain.grid.network import Link, LinkHistory, LinkRole, RollCalled, roll_call_stream
from contador.domain.metering.curves import KWH, Curve, to_millionths
from contador.domain.metering.readings import Delivery, reconcile


class RollCallAnswer(Struct, frozen=True):
    concentrator: str
    day: date
    meter: str
    kwh: Decimal | None = None


class RollCallTally(Struct):
    """What roll calls showed: meters newly `linked`, and linked ones that were `silent`."""

    calls: int = 0
    readings: int = 0
    linked: list[str] = []
    silent: list[str] = []


class _DayRead(NamedTuple):
    """A day whose kWh an answer gives. `row` is the answer's index."""

    day: date
    transformer: str
    row: int


class _LastCall(NamedTuple):
    day: date
    heard: set[str]


def record_roll_calls(
    services: Services,
    meta: CommandMeta,
    answers: Sequence[RollCallAnswer],
    *,
    may_correct: bool = True,
) -> CommandResult[RollCallTally]:
    """Record who answered, link them to the concentrator's transformer, and store their kWh.

    A call travels over the power line, so only the meters on that transformer can hear it.
    """
    calls: dict[tuple[date, str], dict[str, int]] = {}
    for row, answer in enumerate(answers):
        with blaming(row=row):
            call = check_day(answer.day), identifier(answer.concentrator, field="concentrator")
            meter = identifier(answer.meter, field="meter")
            first_row = calls.setdefault(call, {}).setdefault(meter, row)
            if answers[first_row].kwh != answer.kwh:
                raise Invalid("grid.answers_twice", meter=meter, day=answer.day, field="meter")

    def decide(uow: UnitOfWork) -> RollCallTally:
        tally = RollCallTally()
        meters = list({meter: None for heard in calls.values() for meter in heard})
        wirings = load_link_histories(uow, [*meters, *(name for _, name in calls)])
        known = uow.streams(roll_call_stream(name, day) for day, name in calls)
        uow.add(*(fact for meter in load_meters(uow, meters) for fact in meter.register()))
        days: dict[str, list[_DayRead]] = {}
        latest: dict[str, _LastCall] = {}
        for (day, name), heard in sorted(calls.items()):
            with blaming(row=min(heard.values())):
                transformer = _transformer_of(wirings[name], day)
            called = RollCalled(concentrator=name, day=day, heard=sorted(heard))
            # A repeat must not undo what a crew has corrected since.
            if all(recorded.event != called for recorded in known[called.stream]):
                uow.add(called)
                tally.calls += 1
                tally.linked += [
                    meter for meter in heard if _link(uow, wirings[meter], transformer, day)
                ]
            if transformer not in latest or latest[transformer].day < day:
                latest[transformer] = _LastCall(day, set())
            latest[transformer].heard.update(heard)
            for meter, row in heard.items():
                if answers[row].kwh is not None:
                    days.setdefault(meter, []).append(_DayRead(day, transformer, row))
        tally.readings = _record(uow, _deliveries(uow.unguarded, days, answers), may_correct)
        tally.linked = sorted(set(tally.linked))
        tally.silent = _silent(services.as_of(uow.position), latest, tally.linked)
        return tally

    return execute(
        services, meta, decide, returns=RollCallTally, content=lambda: ("roll", list(answers))
    )


def _transformer_of(concentrator: LinkHistory, day: date) -> str:
    link = concentrator.on(day)
    if link is None or link.role is not LinkRole.CONCENTRATOR:
        raise NotFound(
            "grid.no_concentrator", concentrator=concentrator.meter, day=day, field="concentrator"
        )
    return link.transformer


def _link(uow: UnitOfWork, wiring: LinkHistory, transformer: str, day: date) -> bool:
    """Link a meter from that day until its next known link, and say whether that changed anything.

    Only customers' meters are moved.
    """
    if (now := wiring.on(day)) and (
        now.transformer == transformer or now.role != LinkRole.CUSTOMER
    ):
        return False
    later = (link.effective for link in wiring.links if link.period.start > day)
    until = now.until if now else next(later, None)
    link = Link(
        meter=wiring.meter,
        transformer=transformer,
        role=LinkRole.CUSTOMER,
        effective=day,
        until=until,
    )
    reason = f"It answered the roll call of {day}"
    for fact in wiring.link(link, reason=reason):
        uow.add(fact, reason=reason)
        wiring.apply(fact)
    return True


def _deliveries(
    log: LogView, days: dict[str, list[_DayRead]], answers: Sequence[RollCallAnswer]
) -> list[Delivery]:
    sites = load_sites(log, {read.transformer for reads in days.values() for read in reads})
    deliveries = []
    for meter in load_meters(log, list(days)):
        rows = []
        for day, transformer, row in days[meter.id]:
            if (timezone := sites[transformer].timezone or meter.timezone) is None:
                raise Invalid("grid.roll_call_needs_zone", transformer=transformer, row=row)
            energy = to_millionths(answers[row].kwh or Decimal(0))
            rows.append((*Period(day, day + DAY).instants(timezone), energy, row))
        start, end, kwh, answer_rows = np.array(rows, np.int64).T
        curve = Curve(start, end, {KWH: kwh})
        deliveries.append(Delivery.sorted(meter.id, curve, answer_rows, timezone=timezone))
    return deliveries


def _record(uow: UnitOfWork, deliveries: list[Delivery], may_correct: bool) -> int:
    spans = [
        CurveRequest(delivery.meter, int(delivery.curve.start[0]), int(delivery.curve.end[-1]))
        for delivery in deliveries
    ]
    count = 0
    for delivery, stored in zip(deliveries, stored_curves(uow, spans), strict=True):
        check_not_ahead(delivery, latest_instant(uow))
        outcome = reconcile(delivery, stored.curve, reason=uow.meta.reason)
        if outcome.corrects and not may_correct:
            raise Forbidden("grid.may_not_correct_readings")
        uow.add(*outcome.events(delivery.meter))
        count += len(outcome.added) + len(outcome.replacing)
    return count


def _silent(view: ReadView, latest: dict[str, _LastCall], moved: list[str]) -> list[str]:
    """The meters that missed their transformer's last call. They stay linked: it may be chance."""
    return sorted(
        link.meter
        for name, transformer in load_transformers(view, list(latest)).items()
        for link in transformer.links
        if link.role is LinkRole.CUSTOMER
        and link.period.start <= latest[name].day < link.period.until
        and link.meter not in latest[name].heard
        and link.meter not in moved
    )
