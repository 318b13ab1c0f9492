"""Correcting bills, explaining their versions, and retracting imports."""

from asyncio import gather
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, cast

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.application.audit.retraction import retract
from contador.application.billing import stale_bills as reviewing
from contador.application.billing import versions
from contador.application.billing.rebilling import Rebilling, pending_corrections, rebill
from contador.application.core.services import ReadView
from contador.domain.core.permissions import Permission
from contador.graphql.access.events import Event, events_at
from contador.graphql.billing.bills import Bill, bill_at
from contador.graphql.billing.issuing import BillFailure
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror, resolver
from contador.graphql.core.payloads import CommandInput, Payload, old_perform
from contador.graphql.core.scalars import JSON, AsOfArgument, Position

_IMPORTING = (
    Permission.CORRECT_READINGS,
    Permission.REVISE_TARIFFS,
    Permission.MANAGE_CONTRACTS,
    Permission.KEEP_BOOKS,
    Permission.OPERATE,
)


@strawberry.type(description="A figure that differs between two versions of a bill.")
class BillDifference:
    what: str = doc("The figure, such as `energy P1: amount`.")
    before: str | None = doc("Its earlier value, or null if that version lacks it.")
    after: str | None = doc("Its later value, or null if that version lacks it.")


@strawberry.type
class Explained:
    currency: str = doc("The currency of the totals.")
    before: Decimal = doc("The earlier total.")
    found: strawberry.Private[reviewing.Correction | versions.Explanation]
    at: strawberry.Private[ReadView]

    @resolver("Each figure that differs.")
    def differences(self) -> list[BillDifference]:
        return [mirror(BillDifference, each) for each in self.found.differences]

    @guarded(Permission.READ_LOG, "The events behind it, with who recorded each, when and why.")
    async def causes(self, info: Info) -> list[Event] | None:
        found = await gather(*(info.context.load(self.at, events_at, p) for p in self.found.causes))
        return [Event.of(each) for each in found if each]


@strawberry.type(description="How one version of a bill differs from another.")
class BillComparison(Explained):
    earlier: strawberry.ID = doc("The earlier version's number.")
    later: strawberry.ID = doc("The later version's number.")
    after: Decimal = doc("The later total.")


@strawberry.type(description="A bill whose inputs have changed, and what becomes of it.")
class Correction(Explained):
    after: Decimal | None = doc("The new total, or null if its days are no longer under contract.")
    refusal: str | None = doc("The back-billing limit that prevents it, if one does.")
    number: strawberry.Private[str]

    @resolver("The bill. Its `cancelledBy` and `replacedBy` give what was issued.")
    async def bill(self, info: Info) -> Bill:
        return cast(Bill, await bill_at(info, self.at, self.number))


@strawberry.type(description="The bills whose inputs have changed.")
class Corrections:
    corrections: list[Correction] = doc("Those within the back-billing limit, or that fall.")
    refused: list[Correction] = doc("Those that would rise after the limit, and so stand.")
    failures: list[BillFailure] = doc("Those that cannot be computed again, and so stand.")

    @classmethod
    def of(cls, result: Rebilling, at: ReadView) -> "Corrections":
        return cls(
            corrections=[mirror(Correction, e, found=e, at=at) for e in result.corrections],
            refused=[mirror(Correction, e, found=e, at=at) for e in result.refused],
            failures=[BillFailure.of(each) for each in result.failures],
        )


@strawberry.input(description="Whose bills to correct.")
class RebillInput(CommandInput):
    account: strawberry.ID | None = doc("One account. The default is all.", default=None)
    issued: date | None = doc("The date of the corrections. The default is today.", default=None)


@strawberry.type(description="What was corrected.")
class RebillPayload(Payload):
    result: Corrections | None = doc("The bills, if it ran.", default=None)


@strawberry.input(description="The import to take back. It needs a reason.")
class RetractImportInput(CommandInput):
    position: Position = doc("The position of any of its events; with `first`, of its last.")
    first: Position | None = doc(
        "Its first event, as a dry run gave it, to be sure of the import.", default=None
    )
    dry_run: bool = doc("Say what would be retracted, and change nothing.", default=False)


@strawberry.type(description="An import that is taken back.")
class Retraction:
    first: Position = doc("The position of its first event.")
    last: Position = doc("The position of its last event.")
    actor: str = doc("Who made it.")
    recorded_at: datetime = doc("When it was made.")
    retracted: JSON = doc("How many events of each kind are retracted.")


@strawberry.type(description="What was retracted.")
class RetractImportPayload(Payload):
    retraction: Retraction | None = doc("The import, if it was retracted.", default=None)


@strawberry.type
class Queries:
    @guarded(Permission.READ_BOOKS, "What `rebill` would do. It computes the bills again.")
    async def pending_corrections(
        self,
        info: Info,
        account: Annotated[
            strawberry.ID | None, strawberry.argument(description="Only this account's.")
        ] = None,
        as_of: AsOfArgument = None,
    ) -> Corrections:
        at = await info.context.snapshot(as_of)
        found = await run_in_threadpool(
            lambda: pending_corrections(at.log, at.log.moment(), account)
        )
        return Corrections.of(found, at)

    @guarded(Permission.READ_ACCOUNTS, "Explain the difference between two versions of a bill.")
    async def compare_bills(
        self,
        info: Info,
        number: strawberry.ID,
        other: Annotated[
            strawberry.ID | None,
            strawberry.argument(description="By default the version before, or else the next."),
        ] = None,
        as_of: AsOfArgument = None,
    ) -> BillComparison | None:
        at = await info.context.snapshot(as_of)
        if await bill_at(info, at, number) is None:
            return None
        found = await run_in_threadpool(versions.explain, at.log, number, other)
        return mirror(BillComparison, found, found=found, at=at)


@strawberry.type
class Mutations:
    @guarded(Permission.ISSUE_BILLS, "Cancel each bill whose inputs changed, and issue it again.")
    async def rebill(self, info: Info, input: RebillInput) -> RebillPayload:
        outcome = await old_perform(
            info,
            input,
            lambda services, meta: rebill(
                services, meta, account=input.account, issued=input.issued
            ),
        )
        if isinstance(outcome, list):
            return RebillPayload(errors=outcome)
        return RebillPayload(position=outcome[1].position, result=Corrections.of(*outcome))

    @guarded(
        Permission.KEEP_BOOKS, "Take back an import of readings, prices, contracts or payments."
    )
    async def retract_import(self, info: Info, input: RetractImportInput) -> RetractImportPayload:
        for each in _IMPORTING:
            info.context.principal.require(each)
        outcome = await old_perform(
            info,
            input,
            lambda services, meta: retract(
                services, meta, input.position, first=input.first, dry_run=input.dry_run
            ),
        )
        if isinstance(outcome, list):
            return RetractImportPayload(errors=outcome)
        found, at = outcome
        return RetractImportPayload(position=at.position, retraction=mirror(Retraction, found))
