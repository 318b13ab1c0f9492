"""Issuing bills."""

from asyncio import gather
from datetime import date
from decimal import Decimal
from functools import partial

import strawberry

from contador.application.billing.cycles import asked_period, issue_due
from contador.application.billing.issuing import BillRun, Failure, issue_bills
from contador.application.core.commands import CommandResult
from contador.application.core.services import Services
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period
from contador.domain.core.permissions import Permission
from contador.graphql.billing.bills import Bill, Dated, bill_at
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror, resolver
from contador.graphql.core.payloads import CommandInput, ErrorCode, Payload, UserError, old_perform


@strawberry.input(description="An account and the period to bill.")
class IssueBillInput(CommandInput):
    account: strawberry.ID = doc("The account.")
    start: date = doc("The first day billed.", name="from")
    until: date = doc("The first day not billed.")
    issued: date | None = doc("The issue date. The default is today.", default=None)


@strawberry.type(description="The bills of the period, and why any contract has none.")
class IssueBillPayload(Payload):
    bills: list[Bill] = doc(
        "One for each of the account's contracts, whether issued now or before.",
        default_factory=list,
    )
    issued_count: int = doc("How many of them were issued now.", default=0)

    @resolver("The first of the bills; most accounts have only one.")
    def bill(self) -> Bill | None:
        return self.bills[0] if self.bills else None


@strawberry.input(description="What to bill. With no dates, it is whatever is due.")
class IssueBillsInput(CommandInput):
    account: strawberry.ID | None = doc("One account. The default is all.", default=None)
    start: date | None = doc("The first day billed.", name="from", default=None)
    until: date | None = doc("The first day not billed.", default=None)
    issued: date | None = doc("The issue date. The default is today.", default=None)
    dry_run: bool = doc("Say what would be billed, and issue nothing.", default=False)

    def run(self, services: Services, meta: CommandMeta) -> CommandResult[BillRun]:
        period = asked_period(self.start, self.until)
        issue = partial(issue_bills, period=period) if period else issue_due
        return issue(services, meta, account=self.account, issued=self.issued, dry_run=self.dry_run)


@strawberry.type(description="A bill that a dry run would have issued.")
class BillPreview(Dated):
    account: strawberry.ID = doc("The account.", name="accountId")
    contract: strawberry.ID = doc("The contract.", name="contractId")
    currency: str = doc("The total's currency.")
    total: Decimal = doc("The total.")


@strawberry.type(description="A bill that could not be computed.")
class BillFailure(Dated):
    account: strawberry.ID = doc("The account.", name="accountId")
    contract: strawberry.ID = doc("The contract.", name="contractId")
    code: ErrorCode = doc("The kind of cause.")
    message: str = doc("The cause, for a person.")

    @classmethod
    def of(cls, failure: Failure) -> "BillFailure":
        return mirror(cls, failure, code=ErrorCode(failure.code))


@strawberry.type(description="What a run issued, or would issue.")
class IssueBillsPayload(Payload):
    numbers: list[strawberry.ID] = doc("The bills issued.", default_factory=list)
    previews: list[BillPreview] = doc("In a dry run, the bills due.", default_factory=list)
    failures: list[BillFailure] = doc("The bills that failed.", default_factory=list)


@strawberry.type
class Mutations:
    @guarded(Permission.ISSUE_BILLS, "Issue the bills due by each contract's cycle, or a period's.")
    async def issue_bills(self, info: Info, input: IssueBillsInput) -> IssueBillsPayload:
        outcome = await old_perform(info, input, input.run)
        if isinstance(outcome, list):
            return IssueBillsPayload(errors=outcome)
        run, at = outcome
        return IssueBillsPayload(
            position=at.position,
            numbers=list(map(strawberry.ID, run.issued)),
            previews=[mirror(BillPreview, each) for each in run.previews],
            failures=[BillFailure.of(each) for each in run.failures],
        )

    @guarded(Permission.ISSUE_BILLS, "Bill a period. Asking again issues nothing new.")
    async def issue_bill(self, info: Info, input: IssueBillInput) -> IssueBillPayload:
        outcome = await old_perform(
            info,
            input,
            lambda services, meta: issue_bills(
                services,
                meta,
                Period.checked(input.start, input.until),
                account=input.account,
                issued=input.issued,
            ),
        )
        if isinstance(outcome, list):
            return IssueBillPayload(errors=outcome)
        run, at = outcome
        found = await gather(*(bill_at(info, at, each) for each in run.issued + run.already_billed))
        return IssueBillPayload(
            errors=[
                UserError(code=ErrorCode(each.code), message=each.message, path=["account"])
                for each in run.failures
            ],
            position=at.position,
            bills=[each for each in found if each],
            issued_count=len(run.issued),
        )
