"""A period's revenue and its control totals, as a person reads them."""

from contador.adapters.wording import phrase
from contador.domain.ledger.revenue import Controls, CurrencyRevenue, RevenueReport
from contador.ops.cli.output import headings, print_table, say

_Row = tuple[object, ...] | None


def print_figures(report: RevenueReport) -> None:
    for figures in report.currencies:
        print_table([*headings("Item", "Code"), f"{figures.currency}>"], _figure_rows(figures))
        say()


def print_controls(report: RevenueReport) -> None:
    if not report.currencies:
        say(phrase("There are no entries."))
        return
    for figures in report.currencies:
        columns = [*headings("Control total", "Count>"), f"{figures.currency}>"]
        print_table(columns, _control_rows(figures.controls))
        say()
    if report.series:
        print_table(
            headings("Series", "Count>", "First number", "Last number", "Booked on other days~"),
            [
                (run.series, run.count, run.first, run.last, ", ".join(map(str, run.gaps)))
                for run in report.series
            ],
        )
        say()
    if report.ok:
        say(phrase("Every control total agrees."))


def _figure_rows(figures: CurrencyRevenue) -> list[_Row]:
    return [
        *((phrase("Revenue"), line.code, line.amount) for line in figures.revenue),
        (phrase("Total revenue"), "", figures.revenue_total),
        None,
        *((phrase("Tax"), line.code, line.amount) for line in figures.taxes),
        *((phrase("Levy"), line.code, line.amount) for line in figures.levies),
        *((phrase("Other lines"), line.code, line.amount) for line in figures.other),
        None,
        (phrase("Adjustments"), "", figures.adjustments),
        (phrase("Write-offs, less write-backs"), "", figures.write_offs),
        (phrase("Recoveries"), "", figures.recoveries),
        (phrase("Cash received, less refunds"), "", figures.cash),
        (phrase("Deposits taken, less releases"), "", figures.deposits),
    ]


def _control_rows(controls: Controls) -> list[_Row]:
    documents = controls.bills + controls.credit_notes
    return [
        (phrase("Bills"), controls.bills, controls.bills_total),
        (phrase("Credit notes"), controls.credit_notes, controls.credit_notes_total),
        (phrase("Sum of their totals"), documents, controls.documents_total),
        (phrase("Sum of their lines"), "", controls.lines_total),
        None,
        (phrase("Opening receivable"), "", controls.opening_receivable),
        (phrase("Movements"), "", controls.movements),
        (phrase("Closing receivable"), "", controls.closing_receivable),
        None,
        (phrase("Sum of debits"), "", controls.debits),
        (phrase("Sum of credits"), "", controls.credits),
    ]
