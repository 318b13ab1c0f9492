"""Opening, changing and ending contracts."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import strawberry
from strawberry.utils.str_converters import to_camel_case

from contador.application.contracts.recording import (
    ContractsRecorded,
    change_contract,
    end_contract,
    record_contracts,
)
from contador.application.core.services import ReadView
from contador.domain.contracts.accounts import Agreement, ContractRequest
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.permissions import Permission
from contador.graphql.contracts.accounts import Contract, contract_at
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc
from contador.graphql.core.payloads import CommandInput, Payload, mutation, perform
from contador.graphql.core.scalars import JSON, exact_object

# Any other field that a refusal names is a personal detail, a price or a term.
_OWN_FIELDS = (
    *("account", "contract", "meter", "tariff", "timezone", "from", "until", "customer"),
    *("terms", "reason", "idempotencyKey"),
)


@strawberry.input(description="A price and its name in the tariff's price list.")
class NamedPriceInput:
    name: str = doc("The name, such as energy.P1.")
    value: Decimal = doc("The price.")


def prices_by_name(prices: list[NamedPriceInput] | None) -> dict[str, Decimal]:
    values: dict[str, Decimal] = {}
    for price in prices or ():
        if values.setdefault(price.name, price.value) != price.value:
            raise Invalid("tariffs.price_given_twice", name=price.name, field=price.name)
    return values


@strawberry.input(description="A customer. Details that are left out stay as they are.")
class CustomerInput:
    id: strawberry.ID | None = doc("The default is the account's id.", default=None)
    name: str | None = doc("The name.", default=None)
    address: str | None = doc("The postal address.", default=None)
    identity_number: str | None = doc("A tax or identity number.", default=None)
    email: str | None = doc("The e-mail address.", default=None)
    phone: str | None = doc("The telephone number.", default=None)


@strawberry.input
class AgreementInput(CommandInput):
    tariff: str = doc("The tariff's code, such as es/2.0TD.")
    start: date = doc("The first day on these terms.", name="from")
    terms: JSON | None = doc('All the terms by name, as in {region: "Jalisco"}.', default=None)
    prices: list[NamedPriceInput] | None = doc("The contract's own prices.", default=None)

    def stated_terms(self) -> dict[str, Any]:
        return exact_object(self.terms, field="terms")

    def locate(self, error: ContadorError) -> Sequence[object]:
        name = error.field
        if name is None:
            return []
        if name in _OWN_FIELDS:
            return [name]
        if name in PersonalDetails.__struct_fields__:
            return ["customer", to_camel_case(name)]
        is_price = any(price.name == name for price in self.prices or ())
        return ["prices" if is_price else "terms", name]


@strawberry.input(description="A new contract. Its account, customer and meter may be new too.")
class OpenContractInput(AgreementInput):
    account: strawberry.ID = doc("The account.")
    meter: strawberry.ID = doc("The meter.")
    timezone: str = doc("The supply point's IANA zone, such as Europe/Madrid.")
    until: date | None = doc("The first day after it, if that is known.", default=None)
    customer: CustomerInput | None = doc("Who holds the account.", default=None)

    def request(self) -> ContractRequest:
        customer = self.customer or CustomerInput()
        details = {name: getattr(customer, name) for name in PersonalDetails.__struct_fields__}
        return ContractRequest(
            account=self.account,
            meter=self.meter,
            tariff=self.tariff,
            timezone=self.timezone,
            start=self.start,
            until=self.until,
            terms=self.stated_terms(),
            prices=prices_by_name(self.prices),
            customer=customer.id,
            details=PersonalDetails(**details),
        )


@strawberry.input(description="New terms from a day on. They replace the old ones whole.")
class ChangeContractInput(AgreementInput):
    contract: strawberry.ID = doc("The contract.")


@strawberry.input(description="The end of a contract.")
class EndContractInput(CommandInput):
    contract: strawberry.ID = doc("The contract.")
    until: date = doc("The first day after it.")


@strawberry.type(description="A contract as a mutation left it.")
class ContractPayload(Payload):
    contract: Contract | None = doc("The contract, unless there are errors.", default=None)


@strawberry.type
class Mutations:
    @mutation(Permission.MANAGE_CONTRACTS, "Open a contract.")
    async def open_contract(self, info: Info, input: OpenContractInput) -> ContractPayload:
        done = await perform(info, input, record_contracts, [input.request()], only_open=True)
        return await _payload(info, *done)

    @mutation(Permission.MANAGE_CONTRACTS, "Change a contract's tariff or terms from a day on.")
    async def change_contract(self, info: Info, input: ChangeContractInput) -> ContractPayload:
        agreement = Agreement(input.tariff, input.stated_terms(), prices_by_name(input.prices))
        done = await perform(info, input, change_contract, input.contract, input.start, agreement)
        return await _payload(info, *done)

    @mutation(Permission.MANAGE_CONTRACTS, "End a contract.")
    async def end_contract(self, info: Info, input: EndContractInput) -> ContractPayload:
        done = await perform(info, input, end_contract, input.contract, input.until)
        return await _payload(info, *done)


async def _payload(info: Info, result: ContractsRecorded, view: ReadView) -> ContractPayload:
    [contract] = result.contracts
    return ContractPayload(position=view.position, contract=await contract_at(info, view, contract))
