"""Closing the books."""

from datetime import date, datetime

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.application.ledger.closing import close_books, list_closings
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, Payload, mutation, perform
from contador.graphql.core.scalars import AsOfArgument, Position
from contador.graphql.ledger.revenue import RevenueReport


@strawberry.type(description="A closing of the books, and the days that it shut.")
class Closing:
    start: date | None = doc("The first day, or null for the first closing.", name="from")
    until: date = doc("The first day that it left open.")
    position: Position = doc("The position of its event.")
    recorded_at: datetime = doc("When it was made.")
    actor: str = doc("Who made it.")
    reason: str | None = doc("Why, if a reason was given.")


@strawberry.input(description="How far to close the books. It cannot be undone.")
class CloseBooksInput(CommandInput):
    until: date = doc("The first day that stays open: after the last closing's, and at most today.")
    preview: bool = doc("Give the totals and warnings, but close nothing.", default=False)


@strawberry.type(description="The days that were closed.")
class CloseBooksPayload(Payload):
    preview: bool = doc("Whether nothing was written.", default=False)
    unissued: int = doc("How many bills for those days are due, but not issued.", default=0)
    stale: int = doc("How many bills for those days no longer match the facts.", default=0)
    warnings: list[str] = doc("Which they are.", default_factory=list)
    report: RevenueReport | None = doc("The figures and control totals.", default=None)


@strawberry.type
class Queries:
    @guarded(Permission.READ_BOOKS, "Each closing of the books, oldest first.")
    async def closings(self, info: Info, as_of: AsOfArgument = None) -> list[Closing]:
        view = await info.context.view(as_of)
        made = await run_in_threadpool(list_closings, view.log)
        return [mirror(Closing, closing) for closing in made]


@strawberry.type
class Mutations:
    @mutation(
        Permission.KEEP_BOOKS,
        "Close the books before a day. What arrives later with an earlier date is booked on it.",
    )
    async def close_books(self, info: Info, input: CloseBooksInput) -> CloseBooksPayload:
        closed, view = await perform(info, input, close_books, input.until, preview=input.preview)
        report = RevenueReport.of(closed.report)
        return mirror(CloseBooksPayload, closed, errors=[], position=view.position, report=report)
