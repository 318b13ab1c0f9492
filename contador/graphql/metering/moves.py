"""Installing, exchanging, resetting and removing meters."""

from datetime import datetime
from enum import StrEnum, auto
from typing import Any

import strawberry

from contador.application.core.commands import CommandResult
from contador.application.core.services import Services
from contador.application.metering.moves import MoveRequest, move_meter, undo_move
from contador.application.metering.registers import RegistersTally
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import instant
from contador.domain.core.permissions import Permission
from contador.domain.metering.meters import MeterInstalled, MeterMoved, MeterReplaced
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded
from contador.graphql.core.payloads import CommandInput, old_perform
from contador.graphql.metering.registers import (
    RegistersPayload,
    RegisterValueInput,
    ScaleInput,
    WithdrawalPayload,
    by_register,
)


@strawberry.enum(description="What was done to a meter. One that is replaced is removed first.")
class MeterMoveKind(StrEnum):
    INSTALLED = auto()
    REMOVED = auto()
    REPLACED = auto()


@strawberry.type(description="Something that was done to a meter.")
class MeterMove:
    kind: MeterMoveKind = doc("What.")
    at: datetime = doc("When.")
    other: str | None = doc("The meter that it replaced, or that replaced it.")

    @classmethod
    def of(cls, move: MeterMoved, timezone: str | None) -> "MeterMove":
        at = instant(move.at, timezone)
        if isinstance(move, MeterInstalled):
            return cls(kind=MeterMoveKind.INSTALLED, at=at, other=move.replaces)
        if isinstance(move, MeterReplaced):
            return cls(kind=MeterMoveKind.REPLACED, at=at, other=move.successor)
        return cls(kind=MeterMoveKind.REMOVED, at=at, other=None)


@strawberry.input
class VisitInput(CommandInput):
    meter: strawberry.ID = doc("The meter.")
    at: datetime = doc("When it was done.")


@strawberry.input
class FirstValuesInput(ScaleInput):
    first: list[RegisterValueInput] | None = doc("What the registers start from.", default=None)


@strawberry.input(description="A meter taken out of service.")
class RemoveMeterInput(VisitInput):
    last: list[RegisterValueInput] | None = doc("What its registers ended on.", default=None)


@strawberry.input(description="A meter put into service.")
class InstallMeterInput(VisitInput, FirstValuesInput):
    timezone: str | None = doc("The supply point's zone, if no contract gives it.", default=None)


@strawberry.input(description="Registers that start again, or on a new multiplier.")
class ResetMeterInput(RemoveMeterInput, FirstValuesInput):
    pass


@strawberry.input(
    description="One meter for another. The first values and scale are the new one's."
)
class ExchangeMeterInput(RemoveMeterInput, FirstValuesInput):
    new_meter: strawberry.ID = doc("The meter that takes its place.")


@strawberry.input(description="A meter whose last move did not happen. It needs a reason.")
class UndoMeterMoveInput(CommandInput):
    meter: strawberry.ID = doc("The meter.")


@strawberry.type
class Mutations:
    @guarded(Permission.OPERATE, "Put a meter into service. No use is billed from before then.")
    async def install_meter(self, info: Info, input: InstallMeterInput) -> RegistersPayload:
        return await _moved(info, input, into=input.meter, timezone=input.timezone)

    @guarded(Permission.OPERATE, "Put a meter in the place of another. Its contract follows.")
    async def exchange_meter(self, info: Info, input: ExchangeMeterInput) -> RegistersPayload:
        return await _moved(info, input, out=input.meter, into=input.new_meter)

    @guarded(Permission.OPERATE, "Record that a meter's registers start again.")
    async def reset_meter(self, info: Info, input: ResetMeterInput) -> RegistersPayload:
        return await _moved(info, input, out=input.meter, into=input.meter, reset=True)

    @guarded(Permission.OPERATE, "Take a meter out of service. No use is billed from after then.")
    async def remove_meter(self, info: Info, input: RemoveMeterInput) -> RegistersPayload:
        return await _moved(info, input, out=input.meter)

    @guarded(Permission.OPERATE, "Take back a meter's last installation, exchange or removal.")
    async def undo_meter_move(self, info: Info, input: UndoMeterMoveInput) -> WithdrawalPayload:
        outcome = await old_perform(
            info, input, lambda services, meta: undo_move(services, meta, input.meter)
        )
        if isinstance(outcome, list):
            return WithdrawalPayload(errors=outcome)
        meters, at = outcome
        return WithdrawalPayload(position=at.position, meters=list(map(strawberry.ID, meters)))


async def _moved(info: Info, input: VisitInput, **given: Any) -> RegistersPayload:
    def move(services: Services, meta: CommandMeta) -> CommandResult[RegistersTally]:
        fields = dict(given)
        fields |= {n: by_register(getattr(input, n, None)) for n in ("first", "last")}
        fields |= {n: getattr(input, n, None) for n in ("multiplier", "digits", "max_kw")}
        return move_meter(services, meta, MoveRequest(at=int(input.at.timestamp()), **fields))

    return RegistersPayload.of(await old_perform(info, input, move))
