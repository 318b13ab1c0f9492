"""Installs, exchanges, resets and removes meters, with the readings taken on the spot."""

from collections.abc import Iterable
from decimal import Decimal

from msgspec import Struct

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.meters import linked_meters, stored_registers
from contador.adapters.log.store import UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.grid.network import hand_link_back, hand_link_on
from contador.application.metering.registers import (
    RegistersTally,
    check_past,
    known_meter,
    take_readings,
    withdrawals,
)
from contador.domain.core.errors import Conflict, Invalid, NotFound, ReasonRequired
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import identifier
from contador.domain.core.periods import wall_clock, zone
from contador.domain.metering.curves import KWH
from contador.domain.metering.meters import (
    Meter,
    MeterEvent,
    MeterInstalled,
    MeterMoveUndone,
    MeterRemoved,
    MeterReplaced,
)
from contador.domain.metering.registers.readings import StatedReading
from contador.domain.metering.service_periods import check_served_once

_LOOK_BACK_SECONDS = 366 * 86400


class MoveRequest(Struct, frozen=True, kw_only=True):
    """A visit to a supply point: a meter taken `out`, one put `into` it, or both.

    For a `reset` both are the same meter. `last` and `first` are their registers at that instant,
    and the scale is that of the meter put in. A meter that is read by interval needs neither.
    """

    at: int
    out: str | None = None
    into: str | None = None
    reset: bool = False
    last: dict[str, Decimal] = {}
    first: dict[str, Decimal] = {}
    multiplier: Decimal | None = None
    digits: int | None = None
    max_kw: Decimal | None = None
    timezone: str | None = None


def move_meter(
    services: Services, meta: CommandMeta, move: MoveRequest, *, may_correct: bool = True
) -> CommandResult[RegistersTally]:
    def decide(uow: UnitOfWork) -> RegistersTally:
        tally = add_move(uow, move, may_correct=may_correct)
        if move.out and move.into and not move.reset:
            out, into = (identifier(each, field="meter") for each in (move.out, move.into))
            old = linked_meters(uow, [out])[out]
            # A repeat must not undo what has been corrected since.
            if old.replace(move.at, into):
                timezone = zone(move.timezone).key if move.timezone else old.timezone
                hand_link_on(uow, out, into, move.at, timezone)
        return tally

    return execute(services, meta, decide, returns=RegistersTally, content=lambda: ("move", move))


def add_move(uow: UnitOfWork, move: MoveRequest, *, may_correct: bool = True) -> RegistersTally:
    """The same, as a part of another command, such as the closing of a work order."""
    out, into = (
        None if each is None else identifier(each, field="meter") for each in (move.out, move.into)
    )
    meters = linked_meters(uow, filter(None, (out, into)))
    if not meters:
        raise Invalid("Name the meter that was taken out, or the one put in.", field="meter")
    if move.reset != (out == into):
        message = "A reset is of one meter, and an exchange is of two different ones."
        raise Invalid(message, field="meter")
    old = known_meter(meters, out) if out else None
    timezone = zone(move.timezone).key if move.timezone else old.timezone if old else None
    check_past(uow, move.at, timezone)

    events: list[MeterEvent] = []
    if old and into and into != out:
        events += old.replace(move.at, into) + meters[into].install(move.at, timezone, out)
    elif old and not into:
        events += old.remove(move.at)
    elif into and not old:
        _check_unused(uow, meters[into], move.at)
        events += meters[into].install(move.at, timezone)
    elif not move.first:
        raise Invalid("A reset needs the values that the registers start from.", field="first")
    for fact in events:
        meters[fact.meter].apply(fact)
    if into and events:
        check_served_once(meters, into)
    uow.add(*events)

    offered: dict[str, list[tuple[int | None, StatedReading]]] = {}
    if out and move.last:
        # The last values of a meter that was removed earlier are those of its removal.
        removals = (each.at for each in meters[out].moves if isinstance(each, MeterRemoved))
        taken = move.at if into == out else max(at for at in removals if at <= move.at)
        offered[out] = [(None, StatedReading(meter=out, at=taken, values=move.last))]
    if into and (move.first or (move.multiplier, move.digits, move.max_kw) != (None,) * 3):
        first = StatedReading(
            meter=into,
            at=move.at,
            values=move.first,
            multiplier=move.multiplier,
            digits=move.digits,
            max_kw=move.max_kw,
            restart=True,
        )
        offered.setdefault(into, []).append((None, first))
    tally = RegistersTally()
    take_readings(uow, meters, offered, tally, may_correct=may_correct)
    return tally


def undo_move(services: Services, meta: CommandMeta, meter: str) -> CommandResult[list[str]]:
    """Take back a meter's last move with its readings. The result is the meters concerned."""
    meter = identifier(meter, field="meter")

    def decide(uow: UnitOfWork) -> list[str]:
        if not meta.reason:
            raise ReasonRequired("To undo a meter's last move, give a reason.", field="reason")
        meters = linked_meters(uow, [meter])
        if (last := known_meter(meters, meter).last_move) is None:
            raise NotFound(f"Meter {meter} has not been installed or removed.", field="meter")
        both = [meters[meter]]
        if isinstance(last, MeterReplaced):
            both.append(meters[last.successor])
        elif isinstance(last, MeterInstalled) and last.replaces:
            both.append(meters[last.replaces])
        _check_last(both, last.at)
        for fitted in (each.last_move for each in both):
            if isinstance(fitted, MeterInstalled) and fitted.replaces:
                hand_link_back(uow, fitted.replaces, fitted.meter, fitted.at, fitted.timezone)
        for each, registers in zip(both, stored_registers(uow, both).values(), strict=True):
            undone = MeterMoveUndone(meter=each.id, at=last.at)
            each.apply(undone)
            uow.add(undone, *withdrawals(registers, last.at))
        for each in both:
            check_served_once(meters, each.id)
        return [each.id for each in both]

    return execute(services, meta, decide, returns=list[str], content=lambda: ("undo move", meter))


def _check_last(meters: Iterable[Meter], at: int) -> None:
    for meter in meters:
        if meter.last_move and meter.last_move.at != at:
            raise Conflict(f"Meter {meter.id} has moved since. Undo that first.", field="meter")


def _check_unused(uow: UnitOfWork, meter: Meter, at: int) -> None:
    """No use is billed from before an installation, so one must not hide any."""
    if meter.moves or not meter.assignments:
        return
    [(curve, _)] = stored_curves(uow, [CurveRequest(meter.id, max(at - _LOOK_BACK_SECONDS, 0), at)])
    earlier = curve.start[(curve.end <= at) & (curve.channels[KWH] > 0)].tolist()
    earlier += [each.at for each in stored_registers(uow, [meter])[meter.id].readings]
    if earlier and min(earlier) < at:
        raise Conflict(
            f"Meter {meter.id} already has readings from {wall_clock(min(earlier), meter.timezone)}"
            ", so it was installed before then.",
            field="at",
        )
