"""Webhooks, and the origins that they may go to."""

from datetime import datetime

import strawberry

from contador.adapters.database import webhooks as stored
from contador.application.access import webhooks
from contador.domain.core.periods import instant
from contador.domain.core.permissions import Permission
from contador.graphql.access.administration import EmptyPayload, administer
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import Payload, mutation
from contador.graphql.core.scalars import Position
from contador.graphql.core.threads import blocking


@strawberry.type(description="A scheme, host and port that webhooks may go to.")
class WebhookOrigin:
    origin: str = doc("The scheme, host and port.")
    networks: list[str] = doc("The private networks that its name may lead to.")


@strawberry.type(description="An address that is sent events.")
class Webhook:
    id: strawberry.ID = doc("The webhook's id.")
    url: str = doc("Where it posts.")
    names: list[str] = doc("The events that it carries.")
    position: Position = doc("All its events up to this position have been taken.")
    failures: int = doc("How often the present message has failed.")
    last_error: str | None = doc("Why it failed the last time.")
    retry_at: datetime | None = doc("When it will be sent again.")

    @classmethod
    def of(cls, webhook: stored.Webhook) -> "Webhook":
        return mirror(cls, webhook, retry_at=instant(webhook.due_at) if webhook.failures else None)


@strawberry.input(description="An origin.")
class DisallowWebhookOriginInput:
    origin: str = doc("A scheme and a host, with a port unless it is the usual one.")


@strawberry.input(description="An origin to allow.")
class AllowWebhookOriginInput(DisallowWebhookOriginInput):
    networks: list[str] | None = doc(
        "The private networks that its name may lead to, such as 10.0.0.0/8.", default=None
    )


@strawberry.input(description="A new webhook.")
class AddWebhookInput:
    url: str = doc("Where to post, at an origin that is allowed.")
    names: list[str] = doc("The events to carry, such as bill.issued, alarm.* or job.ended.")
    after: Position | None = doc("Start after this position. The default is now.", default=None)


@strawberry.input(description="A webhook.")
class RemoveWebhookInput:
    id: strawberry.ID = doc("Its id.")


@strawberry.type(description="A new webhook.")
class AddWebhookPayload(Payload):
    webhook: Webhook | None = doc("The webhook, unless there are errors.", default=None)
    secret: str | None = doc("The key of its signatures. It cannot be seen again.", default=None)


@strawberry.type
class Queries:
    @guarded(Permission.READ_ACCESS, "The origins that webhooks may go to.")
    async def webhook_origins(self, info: Info) -> list[WebhookOrigin]:
        allowed = await blocking(info.context.services.webhooks.allowed)
        return [WebhookOrigin(origin=name, networks=networks) for name, networks in allowed.items()]

    @guarded(Permission.READ_ACCESS, "Every webhook, in order of id.")
    async def webhooks(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
    ) -> Connection[Webhook]:
        paging = Paging.of(str, first, after, last, before)
        page = await blocking(info.context.services.webhooks.select, paging.window.rows)
        return paging.connection([(webhook.id, Webhook.of(webhook)) for webhook in page])


@strawberry.type
class Mutations:
    @mutation(Permission.ADMINISTER, "Allow webhooks to an origin.")
    async def allow_webhook_origin(
        self, info: Info, input: AllowWebhookOriginInput
    ) -> EmptyPayload:
        _, position = await administer(
            info, webhooks.allow_origin, input.origin, input.networks or ()
        )
        return EmptyPayload(position=position)

    @mutation(Permission.ADMINISTER, "Stop all webhooks to an origin. They keep their place.")
    async def disallow_webhook_origin(
        self, info: Info, input: DisallowWebhookOriginInput
    ) -> EmptyPayload:
        _, position = await administer(info, webhooks.disallow_origin, input.origin)
        return EmptyPayload(position=position)

    @mutation(Permission.ADMINISTER, "Add a webhook.")
    async def add_webhook(self, info: Info, input: AddWebhookInput) -> AddWebhookPayload:
        added, position = await administer(
            info, webhooks.add_webhook, input.url, input.names, input.after
        )
        return AddWebhookPayload(webhook=Webhook.of(added), secret=added.secret, position=position)

    @mutation(Permission.ADMINISTER, "Remove a webhook.")
    async def remove_webhook(self, info: Info, input: RemoveWebhookInput) -> EmptyPayload:
        _, position = await administer(info, lambda services: services.webhooks.remove(input.id))
        return EmptyPayload(position=position)
