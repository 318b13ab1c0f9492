"""Accounts and bills, searched, filtered and sorted."""

from datetime import date
from decimal import Decimal
from enum import Enum
from typing import Annotated

import strawberry

from contador.application.contracts.search import search_accounts
from contador.domain.core.permissions import Permission
from contador.graphql.billing.bills import Bill, page_of_bills
from contador.graphql.contracts.accounts import Account
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.core.threads import blocking
from contador.graphql.ledger.amounts import check_amount
from contador.projections.billing import lists as bill_lists
from contador.projections.contracts import lists as account_lists
from contador.projections.core.sorting import SortOrder

Descending = Annotated[bool, strawberry.argument(description="Whether to reverse the order.")]
SearchArgument = Annotated[
    str | None,
    strawberry.argument(
        description="Part of a name, an identity number, or an account's, customer's or meter's id."
    ),
]


@strawberry.enum(description="What accounts are sorted by.")
class AccountSort(Enum):
    ID = strawberry.enum_value("id", description="Their id.")
    OPENED = strawberry.enum_value("position", description="When they were recorded.")


@strawberry.enum(description="What bills are sorted by. Ties go by when they were recorded.")
class BillSort(Enum):
    RECORDED = strawberry.enum_value("position", description="When they were recorded.")
    ISSUED = strawberry.enum_value("issued", description="Their issue date.")
    FROM = strawberry.enum_value("start", description="Their first day.")
    TOTAL = strawberry.enum_value("total", description="Their total, whatever its currency.")


@strawberry.input(description="An account must pass every test that is given.")
class AccountFilter:
    customer: strawberry.ID | None = doc("It is this customer's.", default=None)
    currency: str | None = doc("It is in this currency.", default=None)
    meter: strawberry.ID | None = doc("It has, or had, this meter.", default=None)


@strawberry.input(description="A bill must pass every test that is given.")
class BillFilter:
    account: strawberry.ID | None = doc("It is this account's.", default=None)
    contract: strawberry.ID | None = doc("It bills this contract.", default=None)
    tariff: str | None = doc("It ends on this tariff.", default=None)
    currency: str | None = doc("It is in this currency.", default=None)
    credit_note: bool | None = doc("Whether it is one.", name="isCreditNote", default=None)
    start: date | None = doc("It bills this day or a later one.", name="from", default=None)
    until: date | None = doc("It bills a day before this one.", default=None)
    issued_from: date | None = doc("It was issued on this day or later.", default=None)
    issued_until: date | None = doc("It was issued before this day.", default=None)
    least_total: Decimal | None = doc("Its total is this or more.", default=None)
    greatest_total: Decimal | None = doc("Its total is this or less.", default=None)


@strawberry.type
class Queries:
    @guarded(Permission.READ_ACCOUNTS, "The token's accounts, searched, filtered and sorted.")
    async def accounts(
        self,
        info: Info,
        text: SearchArgument = None,
        filter: AccountFilter | None = None,
        sort: AccountSort = AccountSort.ID,
        descending: Descending = False,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[Account]:
        paging = Paging.of(str, first, after, last, before)
        at, among = await info.context.view(as_of), info.context.principal.visible_accounts
        wanted = mirror(account_lists.AccountFilter, filter or AccountFilter())
        order = SortOrder(str(sort.value), descending)
        rows = await blocking(search_accounts, at, text, wanted, order, paging.window, among)
        return paging.connection([(row.id, mirror(Account, row, row=row, at=at)) for row in rows])

    @guarded(Permission.READ_ACCOUNTS, "The token's bills and credit notes, filtered and sorted.")
    async def bills(
        self,
        info: Info,
        filter: BillFilter | None = None,
        sort: BillSort = BillSort.RECORDED,
        descending: Descending = False,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[Bill]:
        paging = Paging.of(int, first, after, last, before)
        at, among = await info.context.view(as_of), info.context.principal.visible_accounts
        wanted = mirror(bill_lists.BillFilter, filter or BillFilter())
        check_amount(wanted.least_total)
        check_amount(wanted.greatest_total)
        order = SortOrder(str(sort.value), descending)
        positions = await blocking(
            lambda: at.ask(bill_lists.sorted_bills, paging.window, order, wanted, among)
        )
        return await page_of_bills(info, at, paging, positions)
