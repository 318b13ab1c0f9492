"""Contracts that are due for another tariff."""

from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Annotated

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.application.billing import reclassifying
from contador.application.billing.reclassifying import accept_move, all_moves
from contador.domain.core.permissions import Permission
from contador.graphql.billing.bills import Dated
from contador.graphql.contracts.accounts import contract_at
from contador.graphql.contracts.changes import ContractPayload
from contador.graphql.core.connections import After, Connection, First, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, old_perform
from contador.graphql.core.scalars import JSON, AsOfArgument, exact_object


@strawberry.type(description="The use on one bill.")
class ReclassificationEvidence(Dated):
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
        paging, at = Paging.of(str, first, after, None, None), await info.context.snapshot(as_of)
        among = info.context.principal.visible_accounts
        if account is not None:
            among = frozenset([account] if info.context.principal.sees(account) else [])

        def page() -> list[tuple[str, reclassifying.Reclassification]]:
            keyed = ((f"{each.account}\n{each.contract}", each) for each in all_moves(at, among))
            later = (each for each in keyed if each[0] > (paging.window.after or ""))
            return list(islice(later, paging.window.limit))

        return paging.connection(
            [(key, _shown(move)) for key, move in await run_in_threadpool(page)]
        )


def _shown(move: reclassifying.Reclassification) -> Reclassification:
    evidence = [mirror(ReclassificationEvidence, each) for each in move.evidence]
    return mirror(Reclassification, move, evidence=evidence)


@strawberry.type
class Mutations:
    @guarded(Permission.MANAGE_CONTRACTS, "Move a contract, as a dated change.")
    async def accept_reclassification(
        self, info: Info, input: AcceptReclassificationInput
    ) -> ContractPayload:
        outcome = await old_perform(
            info,
            input,
            lambda services, meta: accept_move(
                services, meta, input.contract, exact_object(input.terms, field="terms")
            ),
        )
        if isinstance(outcome, list):
            return ContractPayload(errors=outcome)
        move, at = outcome
        return ContractPayload(
            position=at.position, contract=await contract_at(info, at, move.contract)
        )
