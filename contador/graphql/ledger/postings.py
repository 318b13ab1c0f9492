"""The whole ledger, and posting to it."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Annotated

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.application.core.services import ReadView
from contador.application.ledger.balances import check_days, debtors, trial_balance
from contador.application.ledger.postings import (
    PostingResult,
    post_entry,
    record_payments,
    reverse_entry,
)
from contador.domain.core.errors import ContadorError, blaming
from contador.domain.core.permissions import Permission
from contador.domain.ledger.entries import Kind
from contador.domain.ledger.movements import Movement
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import (
    CommandInput,
    Payload,
    in_list,
    mutation,
    perform,
)
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.ledger.amounts import check_amount
from contador.graphql.ledger.entries import (
    EndDay,
    Entry,
    FirstDay,
    OnDay,
    Posting,
    Standing,
    standing_from,
)
from contador.projections.ledger.totals import list_entries


@strawberry.input(description="Money received.")
class PaymentInput:
    account: strawberry.ID = doc("The account.")
    amount: Decimal = doc("In the account's currency. One such as 45.000 is refused as ambiguous.")
    reference: str = doc("It is posted once, however often it is sent.")
    day: date | None = doc("Its day. The default is today.", name="date", default=None)
    bill: strawberry.ID | None = doc("A bill to settle before the oldest debt.", default=None)


@strawberry.input(description="Payments, to be posted all or none.")
class RecordPaymentsInput(CommandInput):
    payments: list[PaymentInput] = doc("The payments.")

    def locate(self, error: ContadorError) -> Sequence[object]:
        return in_list("payments")(error)


@strawberry.input(description="One movement of money. An adjustment or a write-off needs a reason.")
class PostEntryInput(CommandInput):
    kind: Kind = doc("PAYMENT, REFUND, DEPOSIT, DEPOSIT_RELEASE, ADJUSTMENT or WRITE_OFF.")
    account: strawberry.ID = doc("The account.")
    amount: Decimal | None = doc(
        "A negative adjustment lowers the debt. A refund, a release and a write-off take all that "
        "they can by default.",
        default=None,
    )
    reference: str | None = doc("It is posted once. A payment needs one.", default=None)
    day: date | None = doc("Its day. The default is today.", name="date", default=None)
    bill: strawberry.ID | None = doc("A bill to settle before the oldest debt.", default=None)


@strawberry.input(description="The entry to undo. It needs a reason.")
class ReverseEntryInput(CommandInput):
    reference: str = doc("The entry's reference.")
    day: date | None = doc("The reversal's day. The default is today.", name="date", default=None)


@strawberry.type(description="What was posted.")
class PostedPayload(Payload):
    posted: int = doc("How many entries were posted now.", default=0)
    unchanged: int = doc("How many had been posted before.", default=0)
    references: list[str] = doc("The reference of each one asked for.", default_factory=list)
    warnings: list[str] = doc(
        "What was taken for a repeat, followed for a write-off, or counts on another day.",
        default_factory=list,
    )

    @classmethod
    def of(cls, result: PostingResult, view: ReadView) -> "PostedPayload":
        return mirror(cls, result, errors=[], position=view.position)


def _movement(kind: Kind, given: PaymentInput | PostEntryInput, row: int = 0) -> Movement:
    with blaming(row=row):
        check_amount(given.amount)
    names = ("account", "amount", "day", "reference", "bill")
    return Movement(kind=kind, **{name: getattr(given, name) for name in names})


@strawberry.type
class Queries:
    @guarded(Permission.READ_BOOKS, "The ledger's entries, in the order of the log.")
    async def journal(
        self,
        info: Info,
        account: Annotated[
            strawberry.ID | None, strawberry.argument(description="Only this account's.")
        ] = None,
        start: FirstDay = None,
        until: EndDay = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[Entry]:
        check_days(start, until)
        paging, view = (
            Paging.of(int, first, after, last, before),
            await info.context.view(as_of),
        )
        entries = await run_in_threadpool(
            lambda: view.ask(list_entries, paging.window, account, start, until)
        )
        return paging.connection([(entry.position, Entry.of(entry)) for entry in entries])

    @guarded(Permission.READ_BOOKS, "The balance of every ledger account, by currency.")
    async def trial_balance(
        self, info: Info, until: EndDay = None, as_of: AsOfArgument = None
    ) -> list[Posting]:
        rows = await run_in_threadpool(trial_balance, await info.context.view(as_of), until)
        return [mirror(Posting, row) for row in rows]

    @guarded(Permission.READ_BOOKS, "The accounts that owe, in order of id: the ageing report.")
    async def debtors(
        self,
        info: Info,
        on: OnDay = None,
        stage: Annotated[
            str | None, strawberry.argument(description="Only those at this overdue stage.")
        ] = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[Standing]:
        paging, view = (
            Paging.of(str, first, after, last, before),
            await info.context.view(as_of),
        )
        window = paging.window
        page = await run_in_threadpool(
            lambda: list(islice(debtors(view, on, stage, window, settled=False), window.limit))
        )
        page = page[::-1] if window.backward else page
        return paging.connection([(aged.account, standing_from(aged, view)) for aged in page])


@strawberry.type
class Mutations:
    @mutation(Permission.KEEP_BOOKS, "Post payments, once for each reference.")
    async def record_payments(self, info: Info, input: RecordPaymentsInput) -> PostedPayload:
        payments = [
            _movement(Kind.PAYMENT, payment, row) for row, payment in enumerate(input.payments)
        ]
        return PostedPayload.of(*await perform(info, input, record_payments, payments))

    @mutation(Permission.KEEP_BOOKS, "Post a payment, refund, deposit, adjustment or write-off.")
    async def post_entry(self, info: Info, input: PostEntryInput) -> PostedPayload:
        movement = _movement(input.kind, input)
        return PostedPayload.of(*await perform(info, input, post_entry, movement))

    @mutation(
        Permission.KEEP_BOOKS, "Undo a payment that bounced, or another entry, by its mirror."
    )
    async def reverse_entry(self, info: Info, input: ReverseEntryInput) -> PostedPayload:
        result, view = await perform(info, input, reverse_entry, input.reference, input.day)
        return PostedPayload.of(result, view)
