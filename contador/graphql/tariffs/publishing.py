"""Publishing tariffs, holidays and price indexes."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from datetime import date, datetime
from decimal import Decimal
from functools import partial

import strawberry

from contador.application.core.commands import CommandResult
from contador.application.core.importing import ImportRequest, ImportResult
from contador.application.core.services import Services
from contador.application.tariffs.importing import TariffImport, import_tariff, import_urdb
from contador.application.tariffs.indexes import revise_index
from contador.application.tariffs.publishing import revise_holidays
from contador.domain.core.errors import ContadorError
from contador.domain.core.events import CommandMeta
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, mirror
from contador.graphql.core.payloads import CommandInput, Payload, in_list, mutation, perform
from contador.graphql.core.scalars import JSON, exact_object
from contador.graphql.tariffs.prices import PriceChange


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

    def locate(self, error: ContadorError) -> Sequence[object]:
        return in_list("prices")(error)


@strawberry.type(description="How much a revision changed.")
class RevisionPayload(Payload):
    changed: int = doc("The days or prices that were added or changed.", default=0)


@strawberry.type
class Mutations:
    @mutation(Permission.REVISE_TARIFFS, "Publish a tariff, or redefine one.")
    async def publish_tariff(self, info: Info, input: PublishTariffInput) -> PublishTariffPayload:
        source = input.definition
        if not isinstance(source, str):
            source = exact_object(source, field="definition")
        return await _publish(info, input, partial(import_tariff, source=source, start=input.start))

    @mutation(Permission.REVISE_TARIFFS, "Publish a URDB rate as a tariff.")
    async def import_urdb(self, info: Info, input: ImportUrdbInput) -> PublishTariffPayload:
        importer = partial(
            import_urdb,
            source=input.document,
            start=input.start,
            label=input.label,
            code=input.code,
        )
        return await _publish(info, input, importer)

    @mutation(Permission.REVISE_TARIFFS, "Add or remove holidays.")
    async def revise_holidays(self, info: Info, input: ReviseHolidaysInput) -> RevisionPayload:
        changed, view = await perform(
            info,
            input,
            revise_holidays,
            input.tariff,
            add=input.add or [],
            remove=input.remove or [],
        )
        return RevisionPayload(position=view.position, changed=changed)

    @mutation(Permission.REVISE_TARIFFS, "Record hourly or quarter-hourly energy prices.")
    async def revise_index(self, info: Info, input: ReviseIndexInput) -> RevisionPayload:
        prices = [(int(row.start.timestamp()), row.minutes * 60, row.price) for row in input.prices]
        result, view = await perform(info, input, revise_index, input.index, prices)
        return RevisionPayload(position=view.position, changed=result.added + result.changed)


async def _publish(
    info: Info,
    given: PublicationInput,
    importer: Callable[[ImportRequest], ImportResult[TariffImport]],
) -> PublishTariffPayload:
    def publish(services: Services, meta: CommandMeta) -> CommandResult[TariffImport]:
        request = ImportRequest(
            open_services=lambda: nullcontext(services), meta=meta, preview=given.preview
        )
        done = importer(request)
        return CommandResult(done.recorded, done.position)

    result, view = await perform(info, given, publish)
    prices = [mirror(PriceChange, change) for change in result.prices]
    return mirror(PublishTariffPayload, result, prices=prices, errors=[], position=view.position)
