"""Publishing tariffs, holidays and price indexes."""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal

import strawberry

from contador.adapters.files.tariffs import parse_toml, publication_of
from contador.adapters.files.urdb import read_urdb
from contador.application.core.commands import CommandResult
from contador.application.core.services import Services
from contador.application.tariffs.catalogue import Tariffs
from contador.application.tariffs.indexes import revise_index
from contador.application.tariffs.publishing import (
    Published,
    compare_tariff,
    publish_tariff,
    revise_holidays,
)
from contador.domain.core.events import CommandMeta
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, Payload, in_list, old_perform
from contador.graphql.core.scalars import JSON, exact_object
from contador.graphql.tariffs.prices import PriceChange
from contador.tariffs_rules.definition import Publication


@strawberry.input
class PublicationInput(CommandInput):
    start: date | None = doc("The first day; by default all days.", name="from", default=None)
    preview: bool = doc("Only say what would change.", default=False)


@strawberry.input(description="An operator's tariff. Redefining one needs a reason.")
class PublishTariffInput(PublicationInput):
    definition: JSON = doc("The tariff as an object, or as the text of a TOML file.")


@strawberry.input(description="A rate from OpenEI's Utility Rate Database.")
class ImportUrdbInput(PublicationInput):
    document: str = doc("The rate, or the database's answer, as JSON text.")
    label: str | None = doc("Which rate, if there are several.", default=None)
    code: str | None = doc("The tariff's code; by default urdb/ and the label.", default=None)


@strawberry.type(description="What publishing a tariff did, or would do.")
class PublishTariffPayload(Payload):
    tariff: strawberry.ID | None = doc("The tariff's code.", default=None)
    is_new: bool = doc("Whether it had no definition before.", default=False)
    changed_parts: list[str] = doc("The keys of the definition that changed.", default_factory=list)
    prices: list[PriceChange] = doc("The prices that were added or changed.", default_factory=list)
    not_applied: list[str] = doc("A URDB rate's fields that were left out.", default_factory=list)


@strawberry.input(description="Days to bill as Sundays, and holidays to bill as other days.")
class ReviseHolidaysInput(CommandInput):
    tariff: str = doc("The tariff's code, or a market such as mx for all of its tariffs.")
    add: list[date] | None = doc("The new holidays.", default=None)
    remove: list[date] | None = doc(
        "Days that are holidays no more. It needs a reason.", default=None
    )


@strawberry.input(description="The price of a kWh for a clock hour, half or quarter.")
class IndexPriceInput:
    start: datetime = doc("When it starts.")
    minutes: int = doc("How long it holds: 15, 30 or 60.", default=60)
    price: Decimal = doc("The price a kWh.")


@strawberry.input(description="Prices of an index. Changing a stored one needs a reason.")
class ReviseIndexInput(CommandInput):
    index: str = doc("The index, as contracts name it in the term price_index.")
    prices: list[IndexPriceInput] = doc("The prices. All are recorded, or none.")


@strawberry.type(description="How much a revision changed.")
class RevisionPayload(Payload):
    changed: int = doc("The days or prices that were added or changed.", default=0)


@strawberry.type
class Mutations:
    @guarded(Permission.REVISE_TARIFFS, "Publish a tariff, or redefine one.")
    async def publish_tariff(self, info: Info, input: PublishTariffInput) -> PublishTariffPayload:
        def read() -> tuple[Publication, list[str]]:
            if isinstance(input.definition, str):
                return publication_of(parse_toml(input.definition, "The definition")), []
            return publication_of(exact_object(input.definition, field="definition")), []

        return await _publish(info, input, read)

    @guarded(Permission.REVISE_TARIFFS, "Publish a URDB rate as a tariff.")
    async def import_urdb(self, info: Info, input: ImportUrdbInput) -> PublishTariffPayload:
        return await _publish(
            info,
            input,
            lambda: read_urdb(
                input.document, label=input.label, code=input.code, start=input.start
            ),
        )

    @guarded(Permission.REVISE_TARIFFS, "Add or remove holidays.")
    async def revise_holidays(self, info: Info, input: ReviseHolidaysInput) -> RevisionPayload:
        outcome = await old_perform(
            info,
            input,
            lambda services, meta: revise_holidays(
                services, meta, input.tariff, add=input.add or [], remove=input.remove or []
            ),
        )
        if isinstance(outcome, list):
            return RevisionPayload(errors=outcome)
        return RevisionPayload(position=outcome[1].position, changed=outcome[0])

    @guarded(Permission.REVISE_TARIFFS, "Record hourly or quarter-hourly energy prices.")
    async def revise_index(self, info: Info, input: ReviseIndexInput) -> RevisionPayload:
        prices = [
            (int(each.start.timestamp()), each.minutes * 60, each.price) for each in input.prices
        ]
        outcome = await old_perform(
            info,
            input,
            lambda services, meta: revise_index(services, meta, input.index, prices),
            in_list("prices"),
        )
        if isinstance(outcome, list):
            return RevisionPayload(errors=outcome)
        result, at = outcome
        return RevisionPayload(position=at.position, changed=result.added + result.changed)


async def _publish(
    info: Info, given: PublicationInput, read: Callable[[], tuple[Publication, list[str]]]
) -> PublishTariffPayload:
    not_applied: list[str] = []

    def publish(services: Services, meta: CommandMeta) -> CommandResult[Published]:
        publication, not_applied[:] = read()
        if not given.preview:
            return publish_tariff(services, meta, publication, given.start)
        log = services.log.view()
        return CommandResult(
            compare_tariff(Tariffs(log), publication, given.start)[1], log.position
        )

    outcome = await old_perform(info, given, publish)
    if isinstance(outcome, list):
        return PublishTariffPayload(errors=outcome)
    result, at = outcome
    prices = [mirror(PriceChange, each) for each in result.prices]
    others = {"errors": [], "position": at.position, "not_applied": not_applied}
    return mirror(PublishTariffPayload, result, prices=prices, **others)
