"""The rules for installing, exchanging, resetting and removing meters, with their readings.

The commands are in `application.grid.meter_exchanges`, since an exchange also hands on the meter's
link to its transformer.
"""

from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.meters import linked_meters, stored_registers
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.metering.registers import (
    RegistersTally,
    check_past,
    known_meter,
    take_readings,
    withdrawals,
)
from contador.domain.core.errors import Conflict, Invalid, NotFound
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
from contador.domain.metering.service_periods import Meters, check_served_once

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

    def meter_ids(self) -> tuple[str | None, str | None]:
        """`out` and `into`, checked."""
        out = None if self.out is None else identifier(self.out, field="meter")
        return out, None if self.into is None else identifier(self.into, field="meter")

    def zone_at(self, old: Meter | None) -> str | None:
        """The supply point's zone: as given, or else that of the meter taken out."""
        if self.timezone:
            return zone(self.timezone).key
        return old.timezone if old else None


def add_move(uow: UnitOfWork, move: MoveRequest) -> RegistersTally:
    """Record a move as a part of a command, such as the closing of a work order."""
    out, into = move.meter_ids()
    meters = linked_meters(uow, filter(None, (out, into)))
    if not meters:
        raise Invalid("metering.move_names_no_meter", field="meter")
    if move.reset != (out == into):
        raise Invalid("metering.reset_or_exchange", field="meter")
    old = known_meter(meters, out) if out else None
    timezone = move.zone_at(old)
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
        raise Invalid("metering.reset_needs_values", field="first")
    for fact in events:
        meters[fact.meter].apply(fact)
    if into and events:
        check_served_once(meters, into)
    uow.add(*events)

    offered: dict[str, list[tuple[int | None, StatedReading]]] = {}
    if out and move.last:
        # The last values of a meter that was removed earlier are those of its removal.
        removals = (move.at for move in meters[out].moves if isinstance(move, MeterRemoved))
        taken = move.at if into == out else max(at for at in removals if at <= move.at)
        offered[out] = [(None, StatedReading(meter=out, at=taken, values=move.last))]
    scale_given = any(part is not None for part in (move.multiplier, move.digits, move.max_kw))
    if into and (move.first or scale_given):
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
    take_readings(uow, meters, offered, tally, may_correct=True)
    return tally


class LastMove(NamedTuple):
    """A meter's last move. `moved` is that meter and, for an exchange, the other one."""

    at: int
    moved: list[Meter]
    linked: Meters

    @classmethod
    def of(cls, log: LogView, meter_id: str) -> "LastMove":
        meters = linked_meters(log, [meter_id])
        if (last := known_meter(meters, meter_id).last_move) is None:
            raise NotFound("metering.never_moved", meter=meter_id, field="meter")
        moved = [meters[meter_id]]
        if isinstance(last, MeterReplaced):
            moved.append(meters[last.successor])
        elif isinstance(last, MeterInstalled) and last.replaces:
            moved.append(meters[last.replaces])
        for meter in moved:
            if meter.last_move and meter.last_move.at != last.at:
                raise Conflict("metering.moved_since", meter=meter.id, field="meter")
        return cls(last.at, moved, meters)

    @property
    def installations(self) -> list[MeterInstalled]:
        moves = (meter.last_move for meter in self.moved)
        return [move for move in moves if isinstance(move, MeterInstalled)]

    def undo(self, uow: UnitOfWork) -> None:
        """Take it back, with the readings taken at that instant."""
        registers = stored_registers(uow, self.moved)
        for meter in self.moved:
            undone = MeterMoveUndone(meter=meter.id, at=self.at)
            meter.apply(undone)
            uow.add(undone, *withdrawals(registers[meter.id], self.at))
        for meter in self.moved:
            check_served_once(self.linked, meter.id)


def _check_unused(uow: UnitOfWork, meter: Meter, at: int) -> None:
    """No use is billed from before an installation, so one must not hide any."""
    if meter.moves or not meter.assignments:
        return
    [(curve, _)] = stored_curves(uow, [CurveRequest(meter.id, max(at - _LOOK_BACK_SECONDS, 0), at)])
    earlier = curve.start[(curve.end <= at) & (curve.channels[KWH] > 0)].tolist()
    earlier += [reading.at for reading in stored_registers(uow, [meter])[meter.id].readings]
    if earlier and min(earlier) < at:
        since = wall_clock(min(earlier), meter.timezone)
        raise Conflict("metering.read_before_installation", meter=meter.id, at=since, field="at")
