"""Opening, changing and ending contracts."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

import strawberry
from strawberry.utils.str_converters import to_camel_case

from contador.application.contracts import recording as contracts
from contador.application.core.commands import CommandResult
from contador.application.core.services import Services
from contador.domain.contracts.accounts import Agreement, ContractRequest
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.events import CommandMeta
from contador.domain.core.permissions import Permission
from contador.graphql.contracts.accounts import Contract, contract_at
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded
from contador.graphql.core.payloads import CommandInput, Payload, old_perform
from contador.graphql.core.scalars import JSON, exact_object

_OWN_FIELDS = ("account", "contract", "meter", "tariff", "timezone", "from", "until", "customer")


@strawberry.input(description="A price and its name in the tariff's price list.")
class NamedPriceInput:
    name: str = doc("The name, such as energy.P1.")
    value: Decimal = doc("The price.")


def by_name(prices: list[NamedPriceInput] | None) -> dict[str, Decimal]:
    found: dict[str, Decimal] = {}
    for each in prices or ():
        if found.setdefault(each.name, each.value) != each.value:
            raise Invalid(f'The price "{each.name}" is given twice.', field=each.name)
    return found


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
            prices=by_name(self.prices),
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
    @guarded(Permission.MANAGE_CONTRACTS, "Open a contract.")
    async def open_contract(self, info: Info, input: OpenContractInput) -> ContractPayload:
        return await _payload(
            info,
            input,
            lambda services, meta: contracts.record_contracts(
                services, meta, [input.request()], only_open=True
            ),
        )

    @guarded(Permission.MANAGE_CONTRACTS, "Change a contract's tariff or terms from a day on.")
    async def change_contract(self, info: Info, input: ChangeContractInput) -> ContractPayload:
        def change(
            services: Services, meta: CommandMeta
        ) -> CommandResult[contracts.ContractsRecorded]:
            agreement = Agreement(input.tariff, input.stated_terms(), by_name(input.prices))
            return contracts.change_contract(services, meta, input.contract, input.start, agreement)

        return await _payload(info, input, change)

    @guarded(Permission.MANAGE_CONTRACTS, "End a contract.")
    async def end_contract(self, info: Info, input: EndContractInput) -> ContractPayload:
        return await _payload(
            info,
            input,
            lambda services, meta: contracts.end_contract(
                services, meta, input.contract, input.until
            ),
        )


async def _payload(
    info: Info,
    command: CommandInput,
    use_case: Callable[[Services, CommandMeta], CommandResult[contracts.ContractsRecorded]],
) -> ContractPayload:
    def locate(error: ContadorError) -> list[str]:
        name = error.field
        if name is None or name in (*_OWN_FIELDS, "terms", "reason", "idempotencyKey"):
            return [name] if name else []
        if name in PersonalDetails.__struct_fields__:
            return ["customer", to_camel_case(name)]
        priced = any(each.name == name for each in getattr(command, "prices", None) or ())
        return ["prices" if priced else "terms", name]

    outcome = await old_perform(info, command, use_case, locate)
    if isinstance(outcome, list):
        return ContractPayload(errors=outcome)
    result, at = outcome
    contract = await contract_at(info, at, result.contracts[0])
    return ContractPayload(position=at.position, contract=contract)
