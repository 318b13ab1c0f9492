"""Contracts that are due for another tariff."""

from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Annotated

import strawberry

from contador.application.billing import reclassifications as use_cases
from contador.domain.core.permissions import Permission
from contador.graphql.billing.bills import PeriodFields
from contador.graphql.contracts.accounts import contract_at
from contador.graphql.contracts.changes import ContractPayload
from contador.graphql.core.connections import After, Connection, First, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, mutation, perform
from contador.graphql.core.scalars import JSON, AsOfArgument, exact_object
from contador.graphql.core.threads import blocking


@strawberry.type(description="The use on one bill.")
class ReclassificationEvidence(PeriodFields):
    number: strawberry.ID = doc("The bill's number.")
    kwh: Decimal = doc("Its energy.")
    kw: Decimal | None = doc("Its highest demand, if that was measured.")


@strawberry.type(description="A move to another tariff that a contract's bills call for.")
class Reclassification:
    account: strawberry.ID = doc("The account's id.", name="accountId")
    contract: strawberry.ID = doc("The contract's id.", name="contractId")
    tariff: strawberry.ID = doc("Its present tariff.")
    to: strawberry.ID = doc("The tariff to move to.")
    start: date = doc("The day after its last bill.", name="from")
    optional: bool = doc("Whether the customer may ask for it, rather than be due for it.")
    explanation: str = doc("The rule that was met.")
    evidence: list[ReclassificationEvidence] = doc("The bills that met it.")

    @classmethod
    def of(cls, due: use_cases.Reclassification) -> "Reclassification":
        evidence = [mirror(ReclassificationEvidence, bill) for bill in due.evidence]
        return mirror(cls, due, evidence=evidence)


@strawberry.input(description="A contract to move.")
class AcceptReclassificationInput(CommandInput):
    contract: strawberry.ID = doc("The contract.")
    terms: JSON | None = doc("Terms for the new tariff, beside those carried over.", default=None)


@strawberry.type
class Queries:
    @guarded(Permission.READ_ACCOUNTS, "The contracts that are due for another tariff.")
    async def reclassifications(
        self,
        info: Info,
        account: Annotated[
            strawberry.ID | None, strawberry.argument(description="Only its.")
        ] = None,
        first: First = None,
        after: After = None,
        as_of: AsOfArgument = None,
    ) -> Connection[Reclassification]:
        paging, view = Paging.of(str, first, after, None, None), await info.context.view(as_of)
        among = info.context.principal.visible_accounts
        if account is not None:
            among = frozenset([account] if info.context.principal.sees(account) else [])

        def page() -> list[tuple[str, use_cases.Reclassification]]:
            every = use_cases.due_reclassifications(view, among)
            keyed = ((f"{due.account}\n{due.contract}", due) for due in every)
            later = ((key, due) for key, due in keyed if key > (paging.window.after or ""))
            return list(islice(later, paging.window.limit))

        return paging.connection(
            [(key, Reclassification.of(due)) for key, due in await blocking(page)]
        )


@strawberry.type
class Mutations:
    @mutation(Permission.MANAGE_CONTRACTS, "Move a contract, as a dated change.")
    async def accept_reclassification(
        self, info: Info, input: AcceptReclassificationInput
    ) -> ContractPayload:
        terms = exact_object(input.terms, field="terms")
        due, view = await perform(
            info, input, use_cases.accept_reclassification, input.contract, terms
        )
        return ContractPayload(
            position=view.position, contract=await contract_at(info, view, due.contract)
        )
