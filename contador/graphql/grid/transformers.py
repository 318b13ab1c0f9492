"""Transformers, with their links and all that is worked out for each."""

from datetime import date
from decimal import Decimal

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.application.core.services import ReadView
from contador.application.grid import network
from contador.application.grid.losses.balances import Question, losses_of
from contador.application.grid.losses.classes import classes_of
from contador.application.grid.losses.suspects import suspects_of
from contador.domain.core.permissions import Permission
from contador.domain.grid.losses.balance import Method
from contador.domain.grid.network import LinkRole
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror, resolver
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.grid.losses import Losses, Price, Tolerance, Zone
from contador.graphql.grid.suspects import CustomerClasses, SuspectMeters
from contador.graphql.metering.meters import FromDay, UntilDay


@strawberry.type(description="The days on which a meter or a concentrator is on a transformer.")
class NetworkLink:
    meter: strawberry.ID = doc("The meter or concentrator.")
    role: LinkRole = doc("What it does there.")
    effective: date | None = doc("The first day. Null if it was always there.", name="from")
    until: date | None = doc("The first day left out. Null if it is still there.")
    service_drop_m: Decimal | None = doc("The length of its service drop.")
    latitude: Decimal | None = doc("Degrees north.")
    longitude: Decimal | None = doc("Degrees east.")


@strawberry.type(description="A distribution transformer. What nobody has stated is null.")
class Transformer:
    id: strawberry.ID = doc("The transformer's id.")
    timezone: str | None = doc("The zone of its days.")
    latitude: Decimal | None = doc("Degrees north.")
    longitude: Decimal | None = doc("Degrees east.")
    rated_kva: Decimal | None = doc("Its rating.")
    links: list[NetworkLink] = doc("Past and present, by meter and then by time.")
    at: strawberry.Private[ReadView]

    @classmethod
    def of(cls, found: network.Transformer, at: ReadView) -> "Transformer":
        links = [mirror(NetworkLink, each) for each in found.links]
        return mirror(cls, found.site, id=found.id, links=links, at=at)

    @resolver("Its balance on some days, or on all that have readings.")
    async def losses(
        self,
        info: Info,
        start: FromDay = None,
        until: UntilDay = None,
        method: Method = Method.PHYSICS,
        tolerance_percent: Tolerance = None,
        price: Price = None,
        timezone: Zone = None,
        as_of: AsOfArgument = None,
    ) -> Losses | None:
        question = Question(
            start=start,
            until=until,
            method=method,
            timezone=timezone,
            tolerance_percent=tolerance_percent,
            price=price,
        )
        at = await info.context.snapshot(as_of, self.at)
        return Losses.of(await run_in_threadpool(losses_of, at, self.id, question))

    @resolver("Its meters, by how well their use explains its non-technical loss.")
    async def suspects(
        self,
        info: Info,
        start: FromDay = None,
        until: UntilDay = None,
        timezone: Zone = None,
        as_of: AsOfArgument = None,
    ) -> SuspectMeters | None:
        question = Question(start=start, until=until, timezone=timezone)
        at = await info.context.snapshot(as_of, self.at)
        return SuspectMeters.of(await run_in_threadpool(suspects_of, at, self.id, question))

    @resolver("Its customers' classes, over the whole months that some days touch.")
    async def classes(
        self,
        info: Info,
        start: FromDay = None,
        until: UntilDay = None,
        timezone: Zone = None,
        as_of: AsOfArgument = None,
    ) -> CustomerClasses | None:
        at = await info.context.snapshot(as_of, self.at)
        found = classes_of(at, [self.id], start, until, timezone)
        return CustomerClasses.of(await run_in_threadpool(lambda: next(found)))


@strawberry.type
class Queries:
    @guarded(Permission.READ_OPERATIONS, "A transformer by its id.")
    async def transformer(
        self, info: Info, id: strawberry.ID, as_of: AsOfArgument = None
    ) -> Transformer | None:
        at = await info.context.snapshot(as_of)
        found = await info.context.load(at, network.load_transformers, str(id))
        return Transformer.of(found, at) if found else None

    @guarded(Permission.READ_OPERATIONS, "Transformers, in order of id.")
    async def transformers(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[Transformer]:
        paging, at = Paging.of(str, first, after, last, before), await info.context.snapshot(as_of)
        ids = paging.window.of(await run_in_threadpool(network.transformer_ids, at))
        found = await run_in_threadpool(network.load_transformers, at, ids)
        return paging.connection([(each, Transformer.of(found[each], at)) for each in ids])
