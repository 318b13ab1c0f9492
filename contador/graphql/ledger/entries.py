"""The ledger's values: entries, statements, and where an account stands."""

from asyncio import gather
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated

import strawberry

from contador.adapters.log.store import LogView
from contador.application.core.services import ReadView
from contador.domain.billing.policies import POLICIES, Policies
from contador.domain.ledger import entries as ledger
from contador.domain.ledger import statements
from contador.domain.ledger.ageing import AgedBalance
from contador.domain.ledger.days import account_day
from contador.domain.ledger.debts import owed_on
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, mirror, resolver
from contador.graphql.core.scalars import Position
from contador.projections.contracts.accounts import contracts_of_accounts
from contador.projections.ledger.balances import recent_entries
from contador.projections.ledger.entries import entries_of_accounts

EntryKind = strawberry.enum(ledger.Kind, name="EntryKind", description="What an entry records.")

OnDay = Annotated[
    date | None,
    strawberry.argument(description="The day to judge by. The default is that of asOf, or today."),
]
FirstDay = Annotated[date | None, strawberry.argument(name="from", description="The first day.")]
EndDay = Annotated[date | None, strawberry.argument(description="The first day left out.")]


@strawberry.type(description="An amount on one side of a ledger account.")
class Posting:
    ledger_account: str = doc("Such as receivable, cash or revenue:energy.")
    debit: Decimal = doc("Zero if it is a credit.")
    credit: Decimal = doc("Zero if it is a debit.")
    currency: str = doc("The currency.")


@strawberry.type(description="A bill, a credit note or a movement of money, in the ledger.")
class Entry:
    position: Position = doc("The position of the event that posted it.")
    account: strawberry.ID = doc("The customer's account.", name="accountId")
    kind: ledger.Kind = doc("What it records.")
    day: date = doc("Its day.", name="date")
    booked: date = doc("The day that it is booked on: its own, or else the first that was open.")
    reference: str = doc("A document's number, or a movement's reference.")
    currency: str = doc("The currency of its amounts.")
    amount: Decimal = doc("What it adds to the customer's debt.")
    due: date | None = doc(
        "For a bill, the last day on which to pay it. A reissue has the date that it keeps on a "
        "statement, and that of any increase in the journal."
    )
    bill: strawberry.ID | None = doc(
        "The bill that it cancels, replaces or settles.", name="billNumber"
    )
    reverses: Position | None = doc("The position of the entry that it undoes.")
    write_off: str | None = doc("For a write-back or a recovery, its write-off's reference.")
    reason: str | None = doc("Why, if a reason was given.")
    entry: strawberry.Private[ledger.Entry]

    @resolver("Its debits and credits, which are equal in sum.")
    def postings(self) -> list[Posting]:
        return [mirror(Posting, row) for row in statements.journal_rows([self.entry])]

    @classmethod
    def of(cls, entry: ledger.Entry) -> "Entry":
        return mirror(cls, entry, entry=entry)


@strawberry.type(description="An entry on a statement.")
class StatementLine:
    entry: Entry = doc("The entry.")
    balance: Decimal = doc("The balance after it.")


@strawberry.type(description="An account's entries over some days, by day.")
class Statement:
    currency: str = doc("The currency of its amounts.")
    opening: Decimal = doc("The balance before its first day, positive when the customer owes.")
    lines: list[StatementLine] = doc("The entries.")
    closing: Decimal = doc("The balance after them.")
    payable: Decimal = doc("What to pay of it. In MXN, the cents carry over.")
    deposit: Decimal = doc("The deposit held at its close, apart from the balance.")

    @classmethod
    def of(cls, statement: statements.Statement) -> "Statement":
        lines = [
            mirror(StatementLine, line, entry=Entry.of(line.entry)) for line in statement.lines
        ]
        return mirror(cls, statement, lines=lines)


@strawberry.type(description="The part of a payment, or of another credit, that went to a debt.")
class Allocation:
    kind: ledger.Kind = doc("The kind of credit.")
    reference: str = doc("Its reference.")
    amount: Decimal = doc("The part.")


@strawberry.type(description="So much of a debt as is due on one day.")
class DuePart:
    due: date = doc("The last day on which to pay it.")
    amount: Decimal = doc("All of it.")
    outstanding: Decimal = doc("What is left to pay.")


@strawberry.type(description="A live bill, or another entry that the customer has to pay.")
class Debt:
    kind: ledger.Kind = doc("The kind of entry.")
    reference: str = doc("A bill's number, or the entry's reference.")
    day: date = doc("Its day.", name="date")
    due: date = doc("The last day on which to pay the first of its parts that is outstanding.")
    amount: Decimal = doc("All of it.")
    outstanding: Decimal = doc("What is left to pay.")
    allocations: list[Allocation] = doc("What has settled the rest.")
    parts: list[DuePart] = doc("A reissue keeps the due date of what was owed. The rest is new.")


@strawberry.type(description="What is outstanding, by days overdue.")
class Ageing:
    not_due: Decimal = doc("Not overdue.")
    days_1_to_30: Decimal = doc("From 1 to 30 days.", name="days1To30")
    days_31_to_60: Decimal = doc("From 31 to 60 days.", name="days31To60")
    days_61_to_90: Decimal = doc("From 61 to 90 days.", name="days61To90")
    over_90_days: Decimal = doc("More than 90 days.", name="over90Days")


@strawberry.type(description="What an account owes, and how late it is.")
class Standing:
    account: strawberry.ID = doc("The account.", name="accountId")
    currency: str = doc("The currency of its amounts.")
    balance: Decimal = doc("Positive when the customer owes.")
    payable: Decimal = doc("What to pay of it. In MXN, the cents carry over.")
    credit: Decimal = doc("What was paid or credited, and no debt has taken yet.")
    deposit: Decimal = doc("The deposit held, apart from the balance.")
    dated_later: Decimal = doc("What the entries dated after `on` will add to the balance.")
    on: date = doc("The day by which lateness is judged.")
    overdue: Decimal = doc("What is payable and past its due date.")
    days_overdue: int = doc("The days since the oldest of that fell due.")
    stage: str | None = doc("The last overdue stage that it has reached.")
    ageing: Ageing = doc("What is outstanding, by days overdue.")
    aged: strawberry.Private[AgedBalance]
    at: strawberry.Private[ReadView]

    @resolver("Its debts, oldest first.")
    async def debts(
        self,
        info: Info,
        settled: Annotated[bool, strawberry.argument(description="Those paid off too.")] = False,
    ) -> list[Debt]:
        debts = self.aged.debts
        if settled:
            entries = await info.context.ask(self.at, entries_of_accounts, self.aged.account)
            debts = owed_on(entries or [], self.on).debts
        return [
            mirror(
                Debt,
                debt,
                allocations=[mirror(Allocation, part) for part in debt.allocations],
                parts=[mirror(DuePart, part) for part in debt.parts],
            )
            for debt in debts
            if debt.outstanding or settled
        ]


def standing_from(aged: AgedBalance, at: ReadView) -> Standing:
    return mirror(Standing, aged, ageing=mirror(Ageing, aged.ageing), aged=aged, at=at)


async def entries_from(info: Info, at: ReadView, account: str, day: date) -> list[ledger.Entry]:
    """An account's entries, of which some up to a day may be only a balance brought forward."""
    return await info.context.load(at, _recent_entries, (account, day)) or []


def _recent_entries(
    view: ReadView, asked: Sequence[tuple[str, date]]
) -> dict[tuple[str, date], list[ledger.Entry]]:
    accounts = list({account: None for account, _ in asked})
    entries = view.ask(recent_entries, accounts, min(day for _, day in asked))
    return {(account, day): entries[account] for account, day in asked}


def policies_of(view: ReadView, streams: Sequence[str]) -> dict[str, Policies]:
    """The billing policies, in the shape of a batched lookup so that a request reads them once."""
    return {POLICIES: Policies(view.log.stream(POLICIES))}


async def today_of(info: Info, at: ReadView, account: str) -> date:
    """The view's day at an account's supply point."""
    contracts, moment = await gather(
        info.context.ask(at, contracts_of_accounts, account),
        info.context.load(at, _moments, at.log),
    )
    assert moment is not None
    return account_day(contracts or [], moment)


def _moments(view: ReadView, logs: Sequence[LogView]) -> dict[LogView, datetime]:
    """Views at one position share their lookups, and yet may be of different moments."""
    return {log: log.moment() for log in logs}
