"""Putting contracts right: voiding, dates, cycles, crossed meters and vacancies."""

from datetime import date

import strawberry

from contador.adapters.wording import word
from contador.application.billing import contract_mending
from contador.application.billing.mending import Mended
from contador.application.contracts.amending import NewCycle, NewDates
from contador.application.contracts.results import Amendment
from contador.application.contracts.vacancies import VacancyRequest
from contador.application.core.services import ReadView
from contador.domain.core.permissions import Permission
from contador.graphql.billing.mending import MendingInput, MendingPayload, mending_fields
from contador.graphql.contracts.changes import CustomerInput, TermsChange
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, mirror
from contador.graphql.core.payloads import mutation, perform


@strawberry.input
class AmendmentInput(MendingInput):
    contract: strawberry.ID = doc("The contract, or an account that has only one.")


@strawberry.input(description="A contract that should never have existed.")
class VoidContractInput(AmendmentInput):
    pass


@strawberry.input(description="A contract's true dates. An end that is not given stays.")
class MoveContractDatesInput(AmendmentInput):
    start: date | None = doc("Its first day.", name="from", default=None)
    until: date | None = doc("The first day after it.", default=None)
    no_end: bool = doc("Cancel its end.", default=False)


@strawberry.input(description="A contract's billing cycle. A term that is not given stays.")
class SetContractCycleInput(AmendmentInput):
    cycle_months: int | None = doc("Months between bills: 1 or 2.", default=None)
    anchor_day: int | None = doc("The day of the month on which periods start.", default=None)
    reading_to_reading: bool | None = doc(
        "Whether periods end on the days on which the meter was read.", default=None
    )
    start: date | None = doc("The first day; by default the contract's.", name="from", default=None)


@strawberry.input(description="Two meters, each of which was billed to the other's customer.")
class SwapMetersInput(MendingInput):
    meter: strawberry.ID = doc("One meter.")
    other: strawberry.ID = doc("The other.")


@strawberry.input(description="A supply point, and the owner who pays while it has no tenant.")
class BillVacancyInput(MendingInput):
    meter: strawberry.ID = doc("Any meter of the supply point.")
    account: strawberry.ID = doc("The owner's account, which may be new.")
    start: date | None = doc(
        "The first day; by default that of the first contract there.", name="from", default=None
    )
    until: date | None = doc("The first day left out; by default there is no end.", default=None)
    customer: CustomerInput | None = doc("Who holds the account.", default=None)

    def request(self) -> VacancyRequest:
        customer = self.customer or CustomerInput()
        return VacancyRequest(
            meter=self.meter,
            account=self.account,
            start=self.start,
            until=self.until,
            customer=customer.id,
            details=customer.details(),
        )


@strawberry.type(description="A contract as a mutation left it or, in a preview, would leave it.")
class AmendedContract:
    id: strawberry.ID = doc("The contract's id.")
    account: strawberry.ID = doc("Its account's id.", name="accountId")
    meter: strawberry.ID = doc("Its meter's id.", name="meterId")
    start: date = doc("The first day.", name="from")
    until: date | None = doc("The first day after it, if it has an end.")
    vacancy: bool = doc("Whether it bills an owner for days with no tenant.")
    voided: bool = doc("Whether it no longer exists.")


@strawberry.type(description="What a mutation did to contracts, and so does to bills.")
class AmendmentPayload(MendingPayload):
    contracts: list[AmendedContract] = doc("Each contract altered.", default_factory=list)
    changes: list[TermsChange] = doc("The terms that it changed.", default_factory=list)
    notices: list[str] = doc(
        "What else to know, such as days that are left to nobody.", default_factory=list
    )

    @classmethod
    def of(cls, mended: Mended[Amendment], view: ReadView) -> "AmendmentPayload":
        amendment = mended.result
        return cls(
            contracts=[mirror(AmendedContract, state) for state in amendment.contracts],
            changes=list(map(TermsChange.of, amendment.changes)),
            notices=list(map(word, amendment.notices)),
            **mending_fields(mended, view),
        )


@strawberry.type
class Mutations:
    @mutation(Permission.MANAGE_CONTRACTS, "Void a contract. `rebill` then credits its bills.")
    async def void_contract(self, info: Info, input: VoidContractInput) -> AmendmentPayload:
        use_case = contract_mending.void_contract
        done = await perform(info, input, use_case, input.contract, preview=input.preview)
        return AmendmentPayload.of(*done)

    @mutation(Permission.MANAGE_CONTRACTS, "Move either end of a contract, either way.")
    async def move_contract_dates(
        self, info: Info, input: MoveContractDatesInput
    ) -> AmendmentPayload:
        use_case = contract_mending.move_contract_dates
        dates = NewDates(start=input.start, until=input.until, no_end=input.no_end)
        done = await perform(info, input, use_case, input.contract, dates, preview=input.preview)
        return AmendmentPayload.of(*done)

    @mutation(Permission.MANAGE_CONTRACTS, "Change a contract's billing cycle, and nothing else.")
    async def set_contract_cycle(
        self, info: Info, input: SetContractCycleInput
    ) -> AmendmentPayload:
        use_case = contract_mending.set_contract_cycle
        cycle = NewCycle(**{name: getattr(input, name) for name in NewCycle.__struct_fields__})
        done = await perform(info, input, use_case, input.contract, cycle, preview=input.preview)
        return AmendmentPayload.of(*done)

    @mutation(
        Permission.MANAGE_CONTRACTS,
        "Put right two crossed meters. They trade their contracts, or the meters they replaced.",
        also=[Permission.OPERATE],
    )
    async def swap_meters(self, info: Info, input: SwapMetersInput) -> AmendmentPayload:
        use_case = contract_mending.swap_meters
        done = await perform(info, input, use_case, input.meter, input.other, preview=input.preview)
        return AmendmentPayload.of(*done)

    @mutation(
        Permission.MANAGE_CONTRACTS,
        "Open an owner's contract for each span of days on which a supply point has no tenant.",
    )
    async def bill_vacancy(self, info: Info, input: BillVacancyInput) -> AmendmentPayload:
        use_case = contract_mending.bill_vacancy
        done = await perform(info, input, use_case, input.request(), preview=input.preview)
        return AmendmentPayload.of(*done)
