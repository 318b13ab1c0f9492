"""Opening, changing and ending contracts."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import strawberry
from strawberry.utils.str_converters import to_camel_case

from contador.adapters.wording import word
from contador.application.contracts import terms
from contador.application.contracts.recording import (
    Restatement,
    change_contract,
    end_contract,
    record_contracts,
)
from contador.application.contracts.results import ContractsRecorded
from contador.application.core.services import ReadView
from contador.domain.contracts.accounts import ContractRequest
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.permissions import Permission
from contador.graphql.contracts.accounts import Contract, contract_at
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, mirror
from contador.graphql.core.payloads import CommandInput, Payload, mutation, perform
from contador.graphql.core.scalars import JSON, exact_object

# Any other field that a refusal names is a personal detail, a price or a term.
_OWN_FIELDS = (
    *("account", "contract", "meter", "tariff", "timezone", "from", "until", "customer"),
    *("terms", "drop", "reason", "idempotencyKey"),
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

    def details(self) -> PersonalDetails:
        names = PersonalDetails.__struct_fields__
        return PersonalDetails(**{name: getattr(self, name) for name in names})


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
            details=customer.details(),
        )


@strawberry.input(
    description="New terms from a day on. `terms`, if given, replace all but those of the billing "
    "cycle. On the same tariff, prices that are not given are kept, unless `prices` is empty."
)
class ChangeContractInput(AgreementInput):
    contract: strawberry.ID = doc("The contract.")
    drop: list[str] | None = doc("Terms and prices not to carry over, by name.", default=None)

    def restatement(self) -> Restatement:
        return Restatement(
            tariff=self.tariff,
            terms=None if self.terms is None else self.stated_terms(),
            prices=None if self.prices is None else prices_by_name(self.prices),
            drop=self.drop or [],
        )


@strawberry.input(description="The end of a contract.")
class EndContractInput(CommandInput):
    contract: strawberry.ID = doc("The contract.")
    until: date = doc("The first day after it.")


@strawberry.type(description="A term, a price or the tariff, as a contracts file spells it.")
class ChangedTerm:
    name: str = doc("Its name.")
    before: str | None = doc("Its old value, if it had one.")
    after: str = doc("Its new value.")


@strawberry.type(description="What a change does to a contract's terms and prices.")
class TermsChange:
    contract: strawberry.ID = doc("The contract's id.", name="contractId")
    start: date = doc("The first day on the new terms.", name="from")
    until: date | None = doc("The day from which a later dated change overrides it, if one does.")
    changed: list[ChangedTerm] = doc("Those that have a new value.")
    kept: list[str] = doc("Those that it did not mention, and that were carried over.")
    dropped: list[str] = doc("Those that no longer apply.")

    @classmethod
    def of(cls, change: terms.TermsChange) -> "TermsChange":
        return mirror(cls, change, changed=[mirror(ChangedTerm, term) for term in change.changed])


@strawberry.type(description="A contract as a mutation left it.")
class ContractPayload(Payload):
    contract: Contract | None = doc("The contract, unless there are errors.", default=None)
    changes: list[TermsChange] = doc("What `changeContract` did, by name.", default_factory=list)
    notices: list[str] = doc(
        "What else to know, such as days that are left to nobody.", default_factory=list
    )


@strawberry.type
class Mutations:
    @mutation(Permission.MANAGE_CONTRACTS, "Open a contract.")
    async def open_contract(self, info: Info, input: OpenContractInput) -> ContractPayload:
        done = await perform(info, input, record_contracts, [input.request()], only_open=True)
        return await _payload(info, *done)

    @mutation(Permission.MANAGE_CONTRACTS, "Change a contract's tariff or terms from a day on.")
    async def change_contract(self, info: Info, input: ChangeContractInput) -> ContractPayload:
        change = input.restatement()
        done = await perform(info, input, change_contract, input.contract, input.start, change)
        return await _payload(info, *done)

    @mutation(Permission.MANAGE_CONTRACTS, "End a contract.")
    async def end_contract(self, info: Info, input: EndContractInput) -> ContractPayload:
        done = await perform(info, input, end_contract, input.contract, input.until)
        return await _payload(info, *done)


async def _payload(info: Info, result: ContractsRecorded, view: ReadView) -> ContractPayload:
    [contract] = result.contracts
    return ContractPayload(
        position=view.position,
        contract=await contract_at(info, view, contract),
        changes=list(map(TermsChange.of, result.changes)),
        notices=list(map(word, result.notices)),
    )
