"""The commands that move a meter or undo a move. An exchange hands its transformer link on.

The rules for the meters and their readings are in `application.metering.moves`.
"""

from msgspec import Struct

from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.grid.network import hand_link_back, hand_link_on
from contador.application.metering.moves import MoveRequest, add_move
from contador.application.metering.registers import RegistersTally
from contador.application.metering.undoing import LastMove
from contador.domain.core.errors import ReasonRequired
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import Text
from contador.domain.core.names import identifier


class UndoneMove(Struct, frozen=True):
    """The meters concerned, and a word on each reading of that instant that stays."""

    meters: list[str]
    warnings: list[Text]


def move_meter(
    services: Services, meta: CommandMeta, move: MoveRequest
) -> CommandResult[RegistersTally]:
    def decide(uow: UnitOfWork) -> RegistersTally:
        tally = add_move(uow, move)
        out, into = move.meter_ids()
        if out and into and not move.reset:
            old = linked_meters(uow, [out])[out]
            # A repeat must not undo what has been corrected since.
            if old.replace(move.at, into):
                hand_link_on(uow, out, into, move.at, move.zone_at(old))
        return tally

    return execute(services, meta, decide, returns=RegistersTally, content=lambda: ("move", move))


def undo_move(services: Services, meta: CommandMeta, meter: str) -> CommandResult[UndoneMove]:
    """Take back a meter's last move, with the readings that it recorded."""
    meter = identifier(meter, field="meter")
    warnings: list[Text] = []

    def decide(uow: UnitOfWork) -> list[str]:
        if not meta.reason:
            raise ReasonRequired("metering.undo_needs_reason", field="reason")
        last = LastMove.of(uow, meter)
        for installed in last.installations:
            if old := installed.replaces:
                hand_link_back(uow, old, installed.meter, installed.at, installed.timezone)
        warnings[:] = last.undo(uow)
        return [moved.id for moved in last.moved]

    # Stored receipts hold the meters alone.
    done = execute(services, meta, decide, returns=list[str], content=lambda: ("undo move", meter))
    return CommandResult(UndoneMove(done.result, warnings), done.position)
