"""Takes back a meter's last move, with the readings that came with it and no others."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec import structs

from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.handover import Handover
from contador.application.core.restating import Transaction
from contador.application.metering.registers import known_meter
from contador.domain.core.errors import Conflict, NotFound
from contador.domain.core.messages import Message, message
from contador.domain.metering.meters import Meter, MeterInstalled, MeterMoveUndone, MeterReplaced
from contador.domain.metering.registers.events import (
    RegistersRead,
    RegistersWithdrawn,
    registers_stream,
)
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.service_periods import Meters, check_served_once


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

    def undo(self, uow: UnitOfWork) -> list[Message]:
        """Take it back, and say which readings of that instant stay. Call this last."""
        commands = {
            Transaction.around(uow, position)
            for meter in self.moved
            for move, position in meter.moves.items()
            if move.at == self.at
        }
        handover, staying = Handover(uow, sorted(commands)), list[Message]()
        handover.find_holders()
        for meter in self.moved:
            undone = MeterMoveUndone(meter=meter.id, at=self.at)
            staying += self._take_back_readings(uow, handover, meter)
            meter.apply(undone)
            uow.add(undone)
        for meter in self.moved:
            check_served_once(self.linked, meter.id)
        handover.finish()
        return staying

    def _take_back_readings(
        self, uow: UnitOfWork, handover: Handover, meter: Meter
    ) -> Iterator[Message]:
        history = uow.stream(registers_stream(meter.id))
        stood, left = Registers.of(meter.id, history), Registers(meter.id, meter.timezone)
        for recorded in history:
            fact = recorded.event
            if not (isinstance(fact, RegistersRead) and handover.concerns(recorded.position)):
                left.apply(fact)
            elif not handover.holdings(recorded):
                handover.drop(recorded)
            elif not fact.restart:
                handover.keep(recorded)
                left.apply(fact)
            elif (fact.at, False) in stood.standing:
                handover.drop(recorded)
            else:
                # An import gave these first values too, and to it they are a plain reading.
                plain = structs.replace(fact, restart=False)
                handover.drop(recorded, keeping=[plain])
                left.apply(plain)
        if (self.at, True) in left.standing:
            uow.add(RegistersWithdrawn(meter=meter.id, at=self.at, restart=True))
        if (self.at, False) in left.standing:
            yield message("metering.reading_stays", meter=meter.id, at=left.when(self.at))
