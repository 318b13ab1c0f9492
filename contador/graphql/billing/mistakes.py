"""Putting one bill, or one meter's use, right."""

from datetime import date
from decimal import Decimal

import strawberry

from contador.application.billing.cancelling import cancel_bill
from contador.application.billing.issuing import asked_period
from contador.application.billing.releasing import release_holds
from contador.application.billing.use_mending import assess_use, discard_estimates
from contador.domain.core.periods import Period
from contador.domain.core.permissions import Permission
from contador.graphql.billing.bills import PeriodFields
from contador.graphql.billing.mending import MendingInput, MendingPayload, mending_fields
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, mirror
from contador.graphql.core.payloads import mutation, perform
from contador.graphql.metering.registers import RegisterValueInput, by_register


@strawberry.input(description="A bill to cancel. The next run bills its days again.")
class CancelBillInput(MendingInput):
    number: strawberry.ID = doc("The bill.")
    issued: date | None = doc("The credit note's date. The default is today.", default=None)


@strawberry.type(description="The credit note.")
class CancelBillPayload(MendingPayload):
    credit_note: strawberry.ID | None = doc(
        "Its number, or the one that it would take.", default=None
    )


@strawberry.input(description="Whose held bills to release. With no dates, it is all of them.")
class ReleaseBillsInput(MendingInput):
    account: strawberry.ID = doc("The account.")
    start: date | None = doc("The first day of the bill.", name="from", default=None)
    until: date | None = doc("The first day after it.", default=None)


@strawberry.type(description="A bill that is no longer held, while its figures stay as they are.")
class ReleasedBill(PeriodFields):
    contract: strawberry.ID = doc("The contract.", name="contractId")
    findings: list[str] = doc("What held it.")


@strawberry.type(description="The bills that the next run or rebill will issue.")
class ReleaseBillsPayload(MendingPayload):
    released: list[ReleasedBill] = doc("Each of them.", default_factory=list)


@strawberry.input
class MeterDaysInput(MendingInput):
    meter: strawberry.ID = doc("The meter.")
    start: date = doc("The first day.", name="from")
    until: date = doc("The first day left out.")

    def period(self) -> Period:
        return Period.checked(self.start, self.until)


@strawberry.input(description="The use of some days, in place of what their meter showed.")
class AssessUseInput(MeterDaysInput):
    values: list[RegisterValueInput] = doc("Each register's use in those days, with no multiplier.")


@strawberry.input(description="The very days of an assessment.")
class WithdrawAssessmentInput(MeterDaysInput):
    pass


@strawberry.type(description="What is billed for the days of an assessment.")
class AssessUsePayload(MendingPayload):
    kwh: Decimal | None = doc("The energy assessed, or null once it is withdrawn.", default=None)
    metered_kwh: Decimal | None = doc("What the meter showed.", default=None)


@strawberry.input(description="The days whose estimates and edits no longer stand.")
class DiscardEstimatesInput(MeterDaysInput):
    pass


@strawberry.type(description="What was discarded.")
class DiscardEstimatesPayload(MendingPayload):
    intervals: int = doc("Estimated or edited intervals.", default=0)
    readings: int = doc("Estimated register readings.", default=0)


@strawberry.type
class Mutations:
    @mutation(Permission.ISSUE_BILLS, "Cancel one bill with a credit note.")
    async def cancel_bill(self, info: Info, input: CancelBillInput) -> CancelBillPayload:
        done, view = await perform(
            info, input, cancel_bill, input.number, issued=input.issued, preview=input.preview
        )
        return CancelBillPayload(
            **mending_fields(done, view), credit_note=strawberry.ID(done.result.credit_note)
        )

    @mutation(Permission.ISSUE_BILLS, "Let an account's held bills be issued as they are.")
    async def release_bills(self, info: Info, input: ReleaseBillsInput) -> ReleaseBillsPayload:
        period = asked_period(input.start, input.until)
        done, view = await perform(
            info, input, release_holds, input.account, period, preview=input.preview
        )
        released = [mirror(ReleasedBill, bill) for bill in done.result.released]
        return ReleaseBillsPayload(**mending_fields(done, view), released=released)

    @mutation(Permission.CORRECT_READINGS, "Bill a stopped or tampered meter at an assessed use.")
    async def assess_use(self, info: Info, input: AssessUseInput) -> AssessUsePayload:
        return await _assess(info, input, by_register(input.values))

    @mutation(
        Permission.CORRECT_READINGS, "Take back an assessment, so that the meter counts again."
    )
    async def withdraw_assessment(
        self, info: Info, input: WithdrawAssessmentInput
    ) -> AssessUsePayload:
        return await _assess(info, input, None)

    @mutation(Permission.CORRECT_READINGS, "Discard a meter's estimates and edits of some days.")
    async def discard_estimates(
        self, info: Info, input: DiscardEstimatesInput
    ) -> DiscardEstimatesPayload:
        done, view = await perform(
            info, input, discard_estimates, input.meter, input.period(), preview=input.preview
        )
        return DiscardEstimatesPayload(
            **mending_fields(done, view),
            intervals=done.result.intervals,
            readings=done.result.readings,
        )


async def _assess(
    info: Info, input: MeterDaysInput, values: dict[str, Decimal] | None
) -> AssessUsePayload:
    done, view = await perform(
        info, input, assess_use, input.meter, input.period(), values, preview=input.preview
    )
    return AssessUsePayload(
        **mending_fields(done, view), kwh=done.result.kwh, metered_kwh=done.result.metered_kwh
    )
