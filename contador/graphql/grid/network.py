"""Changing the network: transformers, links and roll calls."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

import strawberry

from contador.application.grid.network import record_network, unlink_meter
from contador.application.grid.roll_calls import RollCallAnswer, record_roll_calls
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.names import identifier
from contador.domain.core.permissions import Permission
from contador.domain.grid.network import Link, LinkRole, TransformerSite
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, mirror
from contador.graphql.core.payloads import (
    CommandInput,
    Payload,
    in_list,
    mutation,
    perform,
)

strawberry.enum(LinkRole, description="What a device does on its transformer.")


@strawberry.input(description="What is known of a transformer. What is left out stays as it is.")
class DescribeTransformerInput(CommandInput):
    transformer: strawberry.ID = doc("The transformer. A new id creates it.")
    timezone: str | None = doc("The zone of its days.", default=None)
    latitude: Decimal | None = doc("Degrees north.", default=None)
    longitude: Decimal | None = doc("Degrees east.", default=None)
    rated_kva: Decimal | None = doc("Its rating.", default=None)
    volts: Decimal | None = doc("From phase to neutral.", default=None)
    phases: int | None = doc("Of a customer's supply.", default=None)
    wires: int | None = doc("The conductors of a service drop that carry current.", default=None)
    power_factor: Decimal | None = doc("Of the load.", default=None)
    service_drop_m: Decimal | None = doc("Of a drop whose link states no length.", default=None)
    drop_ohms_per_km: Decimal | None = doc("Of one conductor of a service drop.", default=None)
    meter_watts: Decimal | None = doc("What each meter itself takes.", default=None)
    secondary_ohms: Decimal | None = doc(
        "A phase's, as if all its current ran through it.", default=None
    )
    tolerance_percent: Decimal | None = doc("Of the energy delivered, from 0 to 5.", default=None)


@strawberry.input(description="A link. It takes the place of any other on the same days.")
class LinkMeterInput(CommandInput):
    meter: strawberry.ID = doc("The meter or concentrator.")
    transformer: strawberry.ID = doc("The transformer. A new id creates it.")
    role: LinkRole = doc("What it does there.", default=LinkRole.CUSTOMER)
    effective: date | None = doc("The first day. By default, always.", name="from", default=None)
    until: date | None = doc("The first day left out.", default=None)
    service_drop_m: Decimal | None = doc("The length of its service drop.", default=None)
    latitude: Decimal | None = doc("Degrees north.", default=None)
    longitude: Decimal | None = doc("Degrees east.", default=None)


@strawberry.input(description="Days on which a meter is on no transformer.")
class UnlinkMeterInput(CommandInput):
    meter: strawberry.ID = doc("The meter or concentrator.")
    start: date | None = doc("The first of them. By default, always.", name="from", default=None)
    until: date | None = doc("The first day after them.", default=None)


@strawberry.input(description="A meter that answered a roll call.")
class RollCallAnswerInput:
    meter: strawberry.ID = doc("The meter.")
    kwh: Decimal | None = doc("Its use on that day, if it was read.", default=None)


@strawberry.input(description="The meters that a concentrator heard on one day.")
class RecordRollCallInput(CommandInput):
    concentrator: strawberry.ID = doc("The concentrator.")
    day: date = doc("The day.")
    answers: list[RollCallAnswerInput] = doc("Those that answered.")

    def locate(self, error: ContadorError) -> Sequence[object]:
        return in_list("answers")(error)


@strawberry.type(description="What became of a change to the network.")
class NetworkPayload(Payload):
    changed: bool = doc("False if it was stored already.", default=False)


@strawberry.type(description="What a roll call showed.")
class RecordRollCallPayload(Payload):
    readings: int = doc("How many readings were recorded.", default=0)
    linked: list[str] = doc(
        "Meters that it moved or added to its transformer.", default_factory=list
    )
    silent: list[str] = doc("Meters that stay linked but did not answer.", default_factory=list)


@strawberry.type
class Mutations:
    @mutation(Permission.OPERATE, "Add a transformer, or state what is known of it.")
    async def describe_transformer(
        self, info: Info, input: DescribeTransformerInput
    ) -> NetworkPayload:
        site = TransformerSite(
            **{name: getattr(input, name) for name in TransformerSite.__struct_fields__}
        )
        tally, view = await perform(info, input, record_network, [], {str(input.transformer): site})
        return NetworkPayload(changed=bool(tally.transformers), position=view.position)

    @mutation(Permission.DO_FIELD_WORK, "Link or move a meter. Correcting a link needs a reason.")
    async def link_meter(self, info: Info, input: LinkMeterInput) -> NetworkPayload:
        link = Link(**{name: getattr(input, name) for name in Link.__struct_fields__})
        tally, view = await perform(info, input, record_network, [link])
        return NetworkPayload(changed=not tally.unchanged, position=view.position)

    @mutation(Permission.DO_FIELD_WORK, "End a meter's link or, with a reason, take it back.")
    async def unlink_meter(self, info: Info, input: UnlinkMeterInput) -> NetworkPayload:
        changed, view = await perform(
            info, input, unlink_meter, input.meter, input.start, input.until
        )
        return NetworkPayload(changed=changed, position=view.position)

    @mutation(
        Permission.RECORD_READINGS,
        "Record a roll call. A device's token must name the concentrator and every meter in it.",
    )
    async def record_roll_call(
        self, info: Info, input: RecordRollCallInput
    ) -> RecordRollCallPayload:
        if not input.answers:
            raise Invalid("grid.no_answers", field="answers")
        principal = info.context.principal
        for name in (input.concentrator, *(answer.meter for answer in input.answers)):
            principal.require_meter(identifier(name, field="meter"))
        answers = [
            RollCallAnswer(input.concentrator, input.day, answer.meter, answer.kwh)
            for answer in input.answers
        ]
        may_correct = principal.may(Permission.CORRECT_READINGS)
        tally, view = await perform(
            info, input, record_roll_calls, answers, may_correct=may_correct
        )
        return mirror(RecordRollCallPayload, tally, errors=[], position=view.position)
