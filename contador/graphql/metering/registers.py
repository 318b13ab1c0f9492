"""Register readings."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

import strawberry

from contador.adapters.log.meters import stored_registers
from contador.application.core.commands import CommandResult
from contador.application.core.services import ReadView, Services
from contador.application.metering.readings import load_meters
from contador.application.metering.registers import (
    RegistersTally,
    record_registers,
    withdraw_reading,
)
from contador.domain.core.errors import Invalid
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import identifier
from contador.domain.core.periods import instant
from contador.domain.core.permissions import Permission
from contador.domain.metering.registers.readings import Listed, Registers, StatedReading
from contador.graphql.core.connections import Connection, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, Payload, UserError, in_list, old_perform
from contador.graphql.core.scalars import Position


@strawberry.type(description="What one register showed.")
class RegisterValue:
    register: str = doc("Its channel, and its band after a point if it has one, as in kwh.P1.")
    value: Decimal = doc("As the meter showed it, before the multiplier.")
    advance: Decimal | None = doc("The use since its reading before, if that is known.")
    remark: str | None = doc("Such as rollover, fall or passed over.")


@strawberry.type(description="A meter's registers at an instant.")
class RegisterReading:
    at: datetime = doc("When they were read.")
    values: list[RegisterValue] = doc("Each register.")
    multiplier: Decimal = doc("What each unit of a register stands for.")
    digits: int | None = doc("A register's digits before the point.")
    restart: bool = doc("Whether these are the first values after an installation or a reset.")
    estimated: bool = doc("Whether the meter was not really read.")
    position: Position = doc("The event that recorded it.")


def _stored(at: ReadView, meters: Sequence[str]) -> dict[str, Registers]:
    return stored_registers(at.log, load_meters(at.log, meters))


async def readings_at(
    info: Info, at: ReadView, meter: str, paging: Paging
) -> Connection[RegisterReading]:
    stored = await info.context.load(at, _stored, meter) or Registers(meter)
    keyed = {2 * when + restart: each for (when, restart), each in stored.standing.items()}
    listed: dict[int, list[Listed]] = {}
    for row in stored.listed():
        listed.setdefault(row.position, []).append(row)

    def reading(key: int) -> RegisterReading:
        fact, position = keyed[key]
        return mirror(
            RegisterReading,
            fact,
            at=instant(fact.at, stored.timezone),
            values=[mirror(RegisterValue, row) for row in listed.get(position, ())],
            multiplier=fact.scale.multiplier,
            digits=fact.scale.digits,
            position=position,
        )

    return paging.connection([(key, reading(key)) for key in paging.window.of(sorted(keyed))])


@strawberry.input(description="What one register shows.")
class RegisterValueInput:
    register: str = doc(
        "kwh, export_kwh, kvarh, kvarh_q1 to kvarh_q4, kvah, kw or excess_kw, with its band after "
        "a point if it has one."
    )
    value: Decimal = doc("As the meter shows it, before the multiplier.")


def by_register(given: list[RegisterValueInput] | None) -> dict[str, Decimal]:
    values: dict[str, Decimal] = {}
    for each in given or ():
        if values.setdefault(each.register, each.value) != each.value:
            raise Invalid(f"Register {each.register} is given twice.", field="values")
    return values


@strawberry.input
class ScaleInput:
    multiplier: Decimal | None = doc("By default as before, or 1.", default=None)
    digits: int | None = doc("Digits before the point. A rollover needs them.", default=None)
    max_kw: Decimal | None = doc(
        "The most that the supply can draw, to judge a rollover. By default as contracted.",
        default=None,
    )


@strawberry.input(description="A meter's registers at an instant.")
class RegisterReadingInput(ScaleInput):
    meter: strawberry.ID = doc("The meter.")
    at: datetime = doc("When they were read.")
    values: list[RegisterValueInput] = doc("Each register.")
    estimated: bool = doc("The meter was not read. A real reading will win.", default=False)

    def reading(self) -> StatedReading:
        return StatedReading(
            meter=identifier(self.meter, field="meter"),
            at=int(self.at.timestamp()),
            values=by_register(self.values),
            multiplier=self.multiplier,
            digits=self.digits,
            max_kw=self.max_kw,
            estimated=self.estimated,
        )


@strawberry.input(description="Register readings. All are recorded, or none.")
class RecordRegistersInput(CommandInput):
    readings: list[RegisterReadingInput] = doc("The readings, in any order.")


@strawberry.input(description="A reading to take back. It needs a reason.")
class WithdrawRegistersInput(CommandInput):
    meter: strawberry.ID = doc("The meter.")
    at: datetime = doc("When it was recorded as read.")


@strawberry.type(description="What became of some register readings.")
class RegistersPayload(Payload):
    recorded: int = doc("Readings that were new.", default=0)
    corrected: int = doc("Readings that replaced stored ones.", default=0)
    unchanged: int = doc("Readings that were stored already.", default=0)
    warnings: list[str] = doc("What was recorded but looks wrong.", default_factory=list)

    @classmethod
    def of(cls, outcome: tuple[RegistersTally, ReadView] | list[UserError]) -> "RegistersPayload":
        if isinstance(outcome, list):
            return cls(errors=outcome)
        return mirror(cls, outcome[0], errors=[], position=outcome[1].position)


@strawberry.type(description="What was taken back.")
class WithdrawalPayload(Payload):
    meters: list[strawberry.ID] = doc("The meters concerned.", default_factory=list)


@strawberry.type
class Mutations:
    @guarded(Permission.RECORD_READINGS, "Record registers. Changing a stored one needs a reason.")
    async def record_registers(self, info: Info, input: RecordRegistersInput) -> RegistersPayload:
        def record(services: Services, meta: CommandMeta) -> CommandResult[RegistersTally]:
            principal, readings = info.context.principal, [r.reading() for r in input.readings]
            for each in readings:
                principal.require_meter(each.meter)
            may_correct = principal.may(Permission.CORRECT_READINGS)
            return record_registers(services, meta, readings, may_correct=may_correct)

        return RegistersPayload.of(await old_perform(info, input, record, in_list("readings")))

    @guarded(Permission.CORRECT_READINGS, "Take back a register reading.")
    async def withdraw_registers(
        self, info: Info, input: WithdrawRegistersInput
    ) -> WithdrawalPayload:
        at = int(input.at.timestamp())
        outcome = await old_perform(
            info, input, lambda services, meta: withdraw_reading(services, meta, input.meter, at)
        )
        if isinstance(outcome, list):
            return WithdrawalPayload(errors=outcome)
        return WithdrawalPayload(position=outcome[1].position, meters=[input.meter])
