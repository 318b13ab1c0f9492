"""A concentrator's daily roll call: which meters answered, and what each had used that day."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

import numpy as np
from msgspec import Struct

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import ReadView, Services
from contador.application.grid.network import load_sites, load_transformers, load_wirings
from contador.application.metering.readings import load_meters
from contador.domain.core.errors import Forbidden, Invalid, NotFound, blaming
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import identifier
from contador.domain.core.periods import DAY, Period, check_day
from contador.domain.grid.network import Link, LinkRole, RollCalled, Wiring, roll_call_stream
from contador.domain.metering.curves import KWH, Curve, to_millionths
from contador.domain.metering.readings import Delivery, reconcile


class RollCallAnswer(Struct, frozen=True):
    concentrator: str
    day: date
    meter: str
    kwh: Decimal | None = None


class RollCallTally(Struct):
    """`linked` were on another transformer or on none. `silent` are linked but did not answer."""

    calls: int = 0
    readings: int = 0
    linked: list[str] = []
    silent: list[str] = []


def record_roll_calls(
    services: Services,
    meta: CommandMeta,
    answers: Sequence[RollCallAnswer],
    *,
    may_correct: bool = True,
) -> CommandResult[RollCallTally]:
    """A power line carries the call only to the meters of the concentrator's own transformer."""
    calls: dict[tuple[date, str], dict[str, int]] = {}
    for row, each in enumerate(answers):
        with blaming(row=row):
            call = check_day(each.day), identifier(each.concentrator, field="concentrator")
            heard = calls.setdefault(call, {})
            meter = identifier(each.meter, field="meter")
            if answers[heard.setdefault(meter, row)].kwh != each.kwh:
                raise Invalid(f"Meter {meter} answers twice on {each.day}.", field="meter")

    def decide(uow: UnitOfWork) -> RollCallTally:
        tally = RollCallTally()
        meters = list({meter: None for heard in calls.values() for meter in heard})
        wirings = load_wirings(uow, [*meters, *(name for _, name in calls)])
        known = uow.streams(roll_call_stream(name, day) for day, name in calls)
        uow.add(*(fact for each in load_meters(uow, meters) for fact in each.register()))
        days: dict[str, list[tuple[date, str, int]]] = {}
        latest: dict[str, tuple[date, set[str]]] = {}
        for (day, name), heard in sorted(calls.items()):
            with blaming(row=min(heard.values())):
                transformer = _transformer_of(wirings[name], day)
            called = RollCalled(concentrator=name, day=day, heard=sorted(heard))
            # A repeat must not undo what a crew has corrected since.
            if all(each.event != called for each in known[called.stream]):
                uow.add(called)
                tally.calls += 1
                tally.linked += [m for m in heard if _link(uow, wirings[m], transformer, day)]
            if transformer not in latest or latest[transformer][0] < day:
                latest[transformer] = day, set()
            latest[transformer][1].update(heard)
            for meter, row in heard.items():
                if answers[row].kwh is not None:
                    days.setdefault(meter, []).append((day, transformer, row))
        tally.readings = _record(uow, _deliveries(uow.unguarded, days, answers), may_correct)
        tally.linked = sorted(set(tally.linked))
        tally.silent = _silent(services.as_of(uow.position), latest, tally.linked)
        return tally

    return execute(
        services, meta, decide, returns=RollCallTally, content=lambda: ("roll", list(answers))
    )


def _transformer_of(concentrator: Wiring, day: date) -> str:
    link = concentrator.on(day)
    if link is None or link.role is not LinkRole.CONCENTRATOR:
        raise NotFound(
            f'No concentrator "{concentrator.meter}" is on a transformer on {day}. Link it with '
            "the role concentrator.",
            field="concentrator",
        )
    return link.transformer


def _link(uow: UnitOfWork, wiring: Wiring, transformer: str, day: date) -> bool:
    """From that day until the next thing known of the meter. Only customers' meters are moved."""
    if (now := wiring.on(day)) and (
        now.transformer == transformer or now.role != LinkRole.CUSTOMER
    ):
        return False
    later = (each.effective for each in wiring.links if each.period.start > day)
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
    log: LogView, days: dict[str, list[tuple[date, str, int]]], answers: Sequence[RollCallAnswer]
) -> list[Delivery]:
    sites = load_sites(log, {name for some in days.values() for _, name, _ in some})
    deliveries = []
    for meter in load_meters(log, list(days)):
        rows = []
        for day, transformer, row in days[meter.id]:
            if (timezone := sites[transformer].timezone or meter.timezone) is None:
                raise Invalid(
                    f"Nothing says when the days of transformer {transformer} start. Say so with: "
                    f"contador network describe {transformer} --timezone ZONE",
                    row=row,
                )
            energy = to_millionths(answers[row].kwh or Decimal(0))
            rows.append((*Period(day, day + DAY).instants(timezone), energy, row))
        start, end, kwh, places = np.array(rows, np.int64).T
        curve = Curve(start, end, {KWH: kwh})
        deliveries.append(Delivery.sorted(meter.id, curve, places, timezone=timezone))
    return deliveries


def _record(uow: UnitOfWork, deliveries: list[Delivery], may_correct: bool) -> int:
    spans = [CurveRequest(d.meter, int(d.curve.start[0]), int(d.curve.end[-1])) for d in deliveries]
    count = 0
    for delivery, stored in zip(deliveries, stored_curves(uow, spans), strict=True):
        outcome = reconcile(delivery, stored.curve, reason=uow.meta.reason)
        if outcome.corrects and not may_correct:
            raise Forbidden("This role may not correct stored readings.")
        uow.add(*outcome.events(delivery.meter))
        count += len(outcome.added) + len(outcome.replacing)
    return count


def _silent(
    snapshot: ReadView, latest: dict[str, tuple[date, set[str]]], moved: list[str]
) -> list[str]:
    """Of each transformer's last call. They stay linked: a meter may be deaf for a day."""
    return sorted(
        link.meter
        for name, transformer in load_transformers(snapshot, list(latest)).items()
        for link in transformer.links
        if link.role is LinkRole.CUSTOMER
        and link.period.start <= latest[name][0] < link.period.until
        and link.meter not in latest[name][1]
        and link.meter not in moved
    )
