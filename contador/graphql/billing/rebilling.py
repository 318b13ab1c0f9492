"""Correcting bills, and comparing their versions."""

from datetime import date
from decimal import Decimal
from typing import Annotated, cast

import strawberry

from contador.application.billing import corrections as correcting
from contador.application.billing import versions
from contador.application.billing.rebilling import Rebilling, pending_corrections, rebill
from contador.application.core.services import ReadView
from contador.domain.core.permissions import Permission
from contador.graphql.access.events import Event
from contador.graphql.billing.bills import Bill, bill_at, events_of
from contador.graphql.billing.issuing import BillFailure
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror, resolver
from contador.graphql.core.payloads import CommandInput, Payload, mutation, perform
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.core.threads import blocking


@strawberry.type(description="A figure that differs between two versions of a bill.")
class BillDifference:
    what: str = doc("The figure, such as `energy P1: amount`.")
    before: str | None = doc("Its earlier value, or null if that version lacks it.")
    after: str | None = doc("Its later value, or null if that version lacks it.")


@strawberry.type
class BillChangeFields:
    currency: str = doc("The currency of the totals.")
    before: Decimal = doc("The earlier total.")
    change: strawberry.Private[correcting.Correction | versions.BillComparison]
    view: strawberry.Private[ReadView]

    @resolver("Each figure that differs.")
    def differences(self) -> list[BillDifference]:
        return [mirror(BillDifference, difference) for difference in self.change.differences]

    @guarded(Permission.READ_LOG, "The events behind it, with who recorded each, when and why.")
    async def causes(self, info: Info) -> list[Event] | None:
        return await events_of(info, self.view, self.change.causes)


@strawberry.type(description="How one version of a bill differs from another.")
class BillComparison(BillChangeFields):
    earlier: strawberry.ID = doc("The earlier version's number.")
    later: strawberry.ID = doc("The later version's number.")
    after: Decimal = doc("The later total.")


@strawberry.type(description="A bill whose inputs have changed, and what becomes of it.")
class Correction(BillChangeFields):
    after: Decimal | None = doc("The new total, or null if no bill of its own takes its place.")
    refusal: str | None = doc("The back-billing limit that prevents it, if one does.")
    number: strawberry.Private[str]

    @resolver("The bill. Its `cancelledBy` and `replacedBy` give what was issued.")
    async def bill(self, info: Info) -> Bill:
        return cast(Bill, await bill_at(info, self.view, self.number))


@strawberry.type(description="The bills whose inputs have changed.")
class Corrections:
    corrections: list[Correction] = doc("Those within the back-billing limit, or that fall.")
    refused: list[Correction] = doc("Those that would rise after the limit, and so stand.")
    failures: list[BillFailure] = doc("Those that cannot be computed again, and so stand.")

    @classmethod
    def of(cls, result: Rebilling, view: ReadView) -> "Corrections":
        return cls(
            corrections=[mirror(Correction, c, change=c, view=view) for c in result.corrections],
            refused=[mirror(Correction, c, change=c, view=view) for c in result.refused],
            failures=list(map(BillFailure.of, result.failures)),
        )


@strawberry.input(description="Whose bills to correct.")
class RebillInput(CommandInput):
    account: strawberry.ID | None = doc("One account. The default is all.", default=None)
    issued: date | None = doc("The date of the corrections. The default is today.", default=None)


@strawberry.type(description="What was corrected.")
class RebillPayload(Payload):
    result: Corrections | None = doc("The bills, if it ran.", default=None)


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
        view = await info.context.view(as_of)
        pending = await blocking(
            lambda: pending_corrections(view.services, view.log.moment(), account, view.position)
        )
        return Corrections.of(pending, view)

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
        view = await info.context.view(as_of)
        if await bill_at(info, view, number) is None:
            return None
        comparison = await blocking(versions.explain, view.log, number, other)
        return mirror(BillComparison, comparison, change=comparison, view=view)


@strawberry.type
class Mutations:
    @mutation(Permission.ISSUE_BILLS, "Cancel each bill whose inputs changed, and issue it again.")
    async def rebill(self, info: Info, input: RebillInput) -> RebillPayload:
        result, view = await perform(
            info, input, rebill, account=input.account, issued=input.issued
        )
        return RebillPayload(position=view.position, result=Corrections.of(result, view))
