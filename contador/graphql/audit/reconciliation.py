"""Metered energy against bills, and the value of what is not yet billed."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.application.audit.reconciliation import reconcile
from contador.application.audit.unbilled import unbilled_energy
from contador.domain.core.periods import Period, check_day
from contador.domain.core.permissions import Permission
from contador.graphql.billing.bills import PeriodFields
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.metering.estimates import DayAfter, FirstDay

Only = Annotated[strawberry.ID | None, strawberry.argument(description="Only this account's.")]


@strawberry.type
class EnergyAccountFields:
    metered_kwh: Decimal = doc("The sum of the billed, the unbilled and the vacant.")
    billed_kwh: Decimal = doc("In live bills.")
    unbilled_kwh: Decimal = doc("Under contract, and in no bill. What is overbilled lessens it.")
    vacant_kwh: Decimal = doc("Used while no contract was in force.")
    overbilled_kwh: Decimal = doc("In live bills, but not on the meters.")
    estimated_kwh: Decimal = doc("The part of the metered that rests on estimates.")
    assessed_kwh: Decimal = doc("The part of the metered that the office assessed.")


@strawberry.type(description="The energy of one supply point.")
class SupplyReconciliation(EnergyAccountFields):
    supply: strawberry.ID = doc("The first meter that it had.")
    accounts: list[strawberry.ID] = doc("Those that it served.", name="accountIds")


@strawberry.type(description="Some days of a contract.")
class ContractDays(PeriodFields):
    account: strawberry.ID = doc("The account.", name="accountId")
    contract: strawberry.ID = doc("The contract.", name="contractId")


@strawberry.type(description="A live bill with more energy than the meters show for its days.")
class OverbilledBill(PeriodFields):
    number: strawberry.ID = doc("Its number.")
    account: strawberry.ID = doc("The account.", name="accountId")
    billed_kwh: Decimal = doc("Its energy.")
    metered_kwh: Decimal = doc("The meters'.")


@strawberry.type(description="Every metered kWh of some days, as billed, not yet billed or vacant.")
class Reconciliation(EnergyAccountFields):
    supplies: list[SupplyReconciliation] = doc("By supply point.")
    overbilled: list[OverbilledBill] = doc("Empty if the meters bear out every live bill.")
    unbilled_days: list[ContractDays] = doc("The days that no bill covers.")
    unread_days: list[ContractDays] = doc("The days that lack readings.")
    findings: list[str] = doc("Facts that cannot all be right.")


@strawberry.type(description="Days of one period that have no bill.")
class UnbilledDays(ContractDays):
    read_until: date = doc("They are valued up to this day.")
    kwh: Decimal = doc("The energy that is known.")
    currency: str | None = doc("That of the value.")
    revenue: Decimal | None = doc("Their value without taxes and levies.")
    total: Decimal | None = doc("What they would be billed for.")
    problem: str | None = doc("Why they have no value.")


@strawberry.type(description="The unbilled energy that is valued in one currency.")
class UnbilledTotal:
    currency: str = doc("The currency.")
    kwh: Decimal = doc("The energy.")
    revenue: Decimal = doc("Its value without taxes and levies.")
    total: Decimal = doc("What it would be billed for.")


@strawberry.type(description="The energy that has been used and not yet billed.")
class UnbilledEnergy:
    kwh: Decimal = doc("All of it.")
    unvalued_kwh: Decimal = doc("The part that is in none of the totals.")
    totals: list[UnbilledTotal] = doc("By currency.")
    periods: list[UnbilledDays] = doc("By contract and period.")


@strawberry.type
class Queries:
    @guarded(Permission.READ_BOOKS, "Account for every metered kWh of some days. It is slow.")
    async def reconciliation(
        self,
        info: Info,
        start: FirstDay,
        until: DayAfter,
        account: Only = None,
        as_of: AsOfArgument = None,
    ) -> Reconciliation:
        view = await info.context.view(as_of)
        result = await run_in_threadpool(reconcile, view.log, Period.checked(start, until), account)
        return mirror(
            Reconciliation,
            result,
            supplies=[mirror(SupplyReconciliation, supply) for supply in result.supplies],
            overbilled=[mirror(OverbilledBill, bill) for bill in result.overbilled],
            unbilled_days=[mirror(ContractDays, days) for days in result.unbilled_days],
            unread_days=[mirror(ContractDays, days) for days in result.unread_days],
        )

    @guarded(
        Permission.READ_BOOKS, "The energy not yet billed before a day, and its value. It is slow."
    )
    async def unbilled_energy(
        self, info: Info, until: DayAfter, account: Only = None, as_of: AsOfArgument = None
    ) -> UnbilledEnergy:
        view = await info.context.view(as_of)
        result = await run_in_threadpool(
            unbilled_energy, view.log, check_day(until, field="until"), account
        )
        return mirror(
            UnbilledEnergy,
            result,
            totals=[mirror(UnbilledTotal, total) for total in result.totals],
            periods=[mirror(UnbilledDays, days) for days in result.periods],
        )
