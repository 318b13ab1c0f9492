"""A seeded sample of bills."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.application.audit import samples
from contador.domain.core.permissions import Permission
from contador.graphql.audit.replay import ReplayDifference
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.scalars import AsOfArgument, Position
from contador.graphql.ledger.entries import EndDay, FirstDay


@strawberry.type(description="A bill in a sample, and how it replays.")
class SampledBill:
    number: strawberry.ID = doc("Its number.")
    account: strawberry.ID = doc("Its account's id.", name="accountId")
    start: date = doc("The first day billed.", name="from")
    until: date = doc("The first day not billed.")
    issued: date = doc("Its date.")
    currency: str = doc("The currency of its total.")
    total: Decimal = doc("Its total.")
    cancelled_by: strawberry.ID | None = doc("The number of its credit note, if it has one.")
    replays: bool = doc("Whether computing it again gives the same.")
    differences: list[ReplayDifference] = doc("Where it does not.")

    @classmethod
    def of(cls, bill: samples.SampledBill) -> "SampledBill":
        differences = [mirror(ReplayDifference, difference) for difference in bill.differences]
        days = bill.period
        return mirror(cls, bill, start=days.start, until=days.until, differences=differences)


@strawberry.type(description="The bills with the lowest SHA-256 of SEED:NUMBER.")
class BillSample:
    seed: str = doc("The seed.")
    position: Position = doc("The position of the log. Give it as `asOf` to draw these again.")
    population: int = doc("How many bills they were drawn from, cancelled ones included.")
    size: int = doc("How many were drawn.")
    mismatches: int = doc("How many of those do not replay.")
    bills: list[SampledBill] = doc("The bills, in the order in which they were drawn.")


@strawberry.type
class Queries:
    @guarded(Permission.READ_LOG, "A sample of the bills booked on some days, each replayed.")
    async def bill_sample(
        self,
        info: Info,
        size: Annotated[int, strawberry.argument(description="How many to draw, up to 1,000.")],
        seed: Annotated[str, strawberry.argument(description="It decides which are drawn.")],
        start: FirstDay = None,
        until: EndDay = None,
        as_of: AsOfArgument = None,
    ) -> BillSample:
        view = await info.context.view(as_of)
        drawn = await run_in_threadpool(
            samples.sample_bills, view, size=size, seed=seed, start=start, until=until
        )
        return mirror(BillSample, drawn, bills=[SampledBill.of(bill) for bill in drawn.bills])
