"""Changing the network: transformers, links and roll calls."""

from datetime import date
from decimal import Decimal

import strawberry

from contador.application.core.commands import CommandResult
from contador.application.core.services import Services
from contador.application.grid.network import record_network, unlink_meter
from contador.application.grid.roll_calls import RollCallAnswer, RollCallTally, record_roll_calls
from contador.domain.core.errors import Invalid
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import identifier
from contador.domain.core.permissions import Permission
from contador.domain.grid.network import Link, LinkRole, TransformerSite
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, Payload, in_list, old_perform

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
    @guarded(Permission.OPERATE, "Add a transformer, or state what is known of it.")
    async def describe_transformer(
        self, info: Info, input: DescribeTransformerInput
    ) -> NetworkPayload:
        site = TransformerSite(
            **{name: getattr(input, name) for name in TransformerSite.__struct_fields__}
        )
        sites = {str(input.transformer): site}
        outcome = await old_perform(
            info, input, lambda services, by: record_network(services, by, [], sites)
        )
        if isinstance(outcome, list):
            return NetworkPayload(errors=outcome)
        return NetworkPayload(changed=bool(outcome[0].transformers), position=outcome[1].position)

    @guarded(Permission.DO_FIELD_WORK, "Link or move a meter. Correcting a link needs a reason.")
    async def link_meter(self, info: Info, input: LinkMeterInput) -> NetworkPayload:
        link = Link(**{name: getattr(input, name) for name in Link.__struct_fields__})
        outcome = await old_perform(
            info, input, lambda services, by: record_network(services, by, [link])
        )
        if isinstance(outcome, list):
            return NetworkPayload(errors=outcome)
        return NetworkPayload(changed=not outcome[0].unchanged, position=outcome[1].position)

    @guarded(Permission.DO_FIELD_WORK, "End a meter's link or, with a reason, take it back.")
    async def unlink_meter(self, info: Info, input: UnlinkMeterInput) -> NetworkPayload:
        def unlink(services: Services, meta: CommandMeta) -> CommandResult[bool]:
            return unlink_meter(services, meta, input.meter, input.start, input.until)

        outcome = await old_perform(info, input, unlink)
        if isinstance(outcome, list):
            return NetworkPayload(errors=outcome)
        return NetworkPayload(changed=outcome[0], position=outcome[1].position)

    @guarded(
        Permission.RECORD_READINGS,
        "Record a roll call. A device's token must name the concentrator and every meter in it.",
    )
    async def record_roll_call(
        self, info: Info, input: RecordRollCallInput
    ) -> RecordRollCallPayload:
        def record(services: Services, meta: CommandMeta) -> CommandResult[RollCallTally]:
            principal = info.context.principal
            if not input.answers:
                raise Invalid("No meter answered.", field="answers")
            for name in (input.concentrator, *(each.meter for each in input.answers)):
                principal.require_meter(identifier(name, field="meter"))
            answers = [
                RollCallAnswer(input.concentrator, input.day, e.meter, e.kwh) for e in input.answers
            ]
            may_correct = principal.may(Permission.CORRECT_READINGS)
            return record_roll_calls(services, meta, answers, may_correct=may_correct)

        outcome = await old_perform(info, input, record, in_list("answers"))
        if isinstance(outcome, list):
            return RecordRollCallPayload(errors=outcome)
        return mirror(RecordRollCallPayload, outcome[0], errors=[], position=outcome[1].position)
