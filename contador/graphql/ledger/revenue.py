"""A period's revenue and tax, with control totals."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.application.ledger.revenue import revenue_report
from contador.domain.core.permissions import Permission
from contador.domain.ledger import revenue as ledger
from contador.domain.ledger.series import SeriesControl
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.scalars import AsOfArgument


@strawberry.type(description="The sum of the lines with one code, on bills less credit notes.")
class CodeAmount:
    code: str = doc("The lines' code.")
    amount: Decimal = doc("Their sum.")


@strawberry.type(description="The totals that prove one currency's figures.")
class ControlTotals:
    bills: int = doc("How many bills were booked.")
    bills_total: Decimal = doc("The sum of their totals.")
    credit_notes: int = doc("How many credit notes were booked.")
    credit_notes_total: Decimal = doc("The sum of their totals, which are negative.")
    documents_total: Decimal = doc("The sum of the totals of both.")
    lines_total: Decimal = doc("The sum of the lines of both. It must equal `documentsTotal`.")
    opening_receivable: Decimal = doc("What customers owed before the first day.")
    movements: Decimal = doc("What the period's figures add to that.")
    closing_receivable: Decimal = doc("What they owed at the end. It must equal those two.")
    debits: Decimal = doc("The sum of every debit.")
    credits: Decimal = doc("The sum of every credit. It must equal `debits`.")


@strawberry.type(description="A period's figures in one currency, net of reversals.")
class CurrencyRevenue:
    currency: str = doc("The currency of its amounts.")
    revenue: list[CodeAmount] = doc("Revenue, by line code.")
    revenue_total: Decimal = doc("The sum of that.")
    taxes: list[CodeAmount] = doc("Each tax.")
    levies: list[CodeAmount] = doc("Each levy that is held for others.")
    other: list[CodeAmount] = doc("Lines of any other category, as CATEGORY:CODE.")
    adjustments: Decimal = doc("Positive if they raised debts.")
    write_offs: Decimal = doc("Write-offs, less write-backs.")
    recoveries: Decimal = doc("What was paid after it was written off.")
    cash: Decimal = doc("Payments and deposits received, less refunds.")
    deposits: Decimal = doc("Deposits taken, less those released.")
    controls: ControlTotals = doc("The totals that prove these.")

    @classmethod
    def of(cls, figures: ledger.CurrencyRevenue) -> "CurrencyRevenue":
        by_code = {
            name: [mirror(CodeAmount, line) for line in getattr(figures, name)]
            for name in ("revenue", "taxes", "levies", "other")
        }
        return mirror(cls, figures, controls=mirror(ControlTotals, figures.controls), **by_code)


@strawberry.type(description="A run of documents' numbers, with both ends included.")
class NumberRange:
    first: strawberry.ID = doc("The first number.")
    last: strawberry.ID = doc("The last number.")


@strawberry.type(description="The numbers of one series that were booked in a period.")
class SeriesTotals:
    series: str = doc("The series, such as ES or ES-CN.")
    count: int = doc("How many documents.")
    first: strawberry.ID = doc("The lowest number.")
    last: strawberry.ID = doc("The highest number.")
    gaps: list[NumberRange] = doc("Numbers between those that are booked on other days.")
    missing: list[NumberRange] = doc("Numbers below the highest that are booked on no day.")
    repeated: list[NumberRange] = doc("Numbers that are booked more than once.")

    @classmethod
    def of(cls, control: SeriesControl) -> "SeriesTotals":
        ranges = {
            name: [mirror(NumberRange, run) for run in getattr(control, name)]
            for name in ("gaps", "missing", "repeated")
        }
        return mirror(cls, control, **ranges)


@strawberry.type(description="What was booked on some days, whichever days the bills are for.")
class RevenueReport:
    start: date | None = doc("The first day, or null for the start of the books.", name="from")
    until: date = doc("The first day left out.")
    closed: bool = doc("Whether all its days are closed, so that it cannot change.")
    ok: bool = doc("Whether every control total agrees.")
    currencies: list[CurrencyRevenue] = doc("Each currency's figures.")
    series: list[SeriesTotals] = doc("The numbers of its bills and credit notes.")
    failures: list[str] = doc("Each control total that fails.")

    @classmethod
    def of(cls, report: ledger.RevenueReport) -> "RevenueReport":
        currencies = [CurrencyRevenue.of(figures) for figures in report.currencies]
        series = [SeriesTotals.of(control) for control in report.series]
        return mirror(cls, report, currencies=currencies, series=series)


@strawberry.type
class Queries:
    @guarded(Permission.READ_BOOKS, "A period's revenue, taxes and cash, with control totals.")
    async def revenue(
        self,
        info: Info,
        start: Annotated[date, strawberry.argument(name="from", description="The first day.")],
        until: Annotated[date, strawberry.argument(description="The first day left out.")],
        as_of: AsOfArgument = None,
    ) -> RevenueReport:
        view = await info.context.view(as_of)
        return RevenueReport.of(await run_in_threadpool(revenue_report, view, start, until))
