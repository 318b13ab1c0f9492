"""The business whose name heads bills and statements."""

import strawberry

from contador.application.billing.issuer import issuer_of, set_issuer
from contador.domain.billing import issuer
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, Payload, mutation, perform
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.core.threads import blocking


@strawberry.type(description="The business whose name heads bills and statements.")
class Issuer:
    name: str | None = doc("Its name.")
    address: str | None = doc("Its postal address.")
    tax_id: str | None = doc("Its RFC, NIF, NIT or RUC.")
    contact: str | None = doc("A telephone number, an e-mail address or both.")
    how_to_pay: str | None = doc("Instructions, printed at the end.")


@strawberry.input(description="A detail left out stays as it is, and an empty one is removed.")
class SetIssuerInput(CommandInput):
    name: str | None = doc("The business's name.", default=None)
    address: str | None = doc("Its postal address.", default=None)
    tax_id: str | None = doc("Its RFC, NIF, NIT or RUC.", default=None)
    contact: str | None = doc("A telephone number, an e-mail address or both.", default=None)
    how_to_pay: str | None = doc("Instructions, printed at the end.", default=None)


@strawberry.type(description="The issuer afterwards.")
class SetIssuerPayload(Payload):
    issuer: Issuer | None = doc("Null if it was refused.", default=None)


@strawberry.type
class Queries:
    @guarded(None, "The business whose name heads bills and statements.")
    async def issuer(self, info: Info, as_of: AsOfArgument = None) -> Issuer:
        view = await info.context.view(as_of)
        return mirror(Issuer, await blocking(issuer_of, view.log))


@strawberry.type
class Mutations:
    @mutation(Permission.ISSUE_BILLS, "Set the name and address that head bills and statements.")
    async def set_issuer(self, info: Info, input: SetIssuerInput) -> SetIssuerPayload:
        details = {name: getattr(input, name) for name in issuer.Issuer.__struct_fields__}
        stored, view = await perform(info, input, set_issuer, issuer.Issuer(**details))
        return SetIssuerPayload(issuer=mirror(Issuer, stored), position=view.position)
