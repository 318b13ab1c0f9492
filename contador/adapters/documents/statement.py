"""An account's statement as a PDF."""

from collections.abc import Mapping
from decimal import Decimal

from reportlab.platypus import KeepTogether

from contador.adapters.documents.chart import past_use
from contador.adapters.documents.labels import days_of
from contador.adapters.documents.pages import (
    ABOVE_SUMS,
    BODY,
    FIGURE,
    STRONG,
    SUM,
    Paper,
    Parties,
    Pdf,
)
from contador.adapters.documents.tables import Row, Table
from contador.adapters.wording import phrase, reader
from contador.domain.core.messages import message
from contador.domain.core.periods import DAY, Period
from contador.domain.ledger.entries import DEPOSITS
from contador.domain.ledger.statements import Statement, StatementLine, sides


def statement_pdf(
    statement: Statement, parties: Parties, past_kwh: Mapping[Period, Decimal]
) -> Pdf:
    paper = Paper(statement.currency, parties, phrase("Statement of account"), statement.account)
    facts = {
        phrase("Account"): statement.account,
        phrase("Tax ID"): parties.customer.identity_number,
        phrase("Period"): _days(statement),
        phrase("Deposit held"): paper.money(statement.deposit) if statement.deposit else None,
    }
    heading, figure = phrase("Amount payable"), statement.payable
    if statement.closing < 0:
        heading, figure = phrase("In your favour"), -statement.closing
    remarks = [] if statement.payable else [phrase("There is nothing to pay.")]
    if cents := max(statement.closing, statement.payable) - statement.payable:
        remarks.append(f"{phrase('Cents carried over')}: {reader().number(cents)}")
    how_to_pay = parties.issuer.how_to_pay if statement.payable else None
    return paper.printed(
        lambda: [
            *paper.letterhead(facts),
            paper.banner(heading, remarks, paper.money(figure)),
            _movements(paper, statement),
            KeepTogether(past_use(paper, past_kwh, 1)),
            *paper.section(phrase("How to pay"), [how_to_pay]),
        ]
    )


def _days(statement: Statement) -> str:
    start, until = statement.start, statement.until
    if start:
        return days_of(Period(start, until)) if until else phrase("From {day:day}", day=start)
    return phrase("Up to {day:day}", day=until - DAY) if until else phrase("All movements")


def _movements(paper: Paper, statement: Statement) -> Table:
    def balance(name: str, amount: Decimal) -> Row:
        figure = reader().number(amount)
        return Row([*paper.cells(STRONG, "", name, ""), *paper.cells(SUM, "", "", figure)])

    closing = balance(phrase("Closing balance"), statement.closing)
    headings = [
        phrase("Date"),
        phrase("Item"),
        phrase("Reference"),
        phrase("Charges"),
        phrase("Credits"),
        phrase("Balance, {currency}", currency=statement.currency),
    ]
    return paper.listing(
        headings,
        [
            balance(phrase("Opening balance"), statement.opening),
            *(_movement(paper, line) for line in statement.lines),
            closing._replace(above=ABOVE_SUMS, stays=True),
        ],
        [0.125, 0.225, 0.2, 0.15, 0.15, 0.15],
        texts=3,
    )


def _movement(paper: Paper, line: StatementLine) -> Row:
    """Reasons are the office's own notes, and are not printed."""
    words, entry = reader(), line.entry
    name = words.text(message(f"label.entry.{entry.kind}"))
    if not entry.amount and DEPOSITS in entry.postings:
        name += f" ({words.number(abs(entry.postings[DEPOSITS]))})"
    if entry.booked != entry.day:
        name += f" ({words.day(entry.day)})"
    figures = [words.number(amount) if amount else "" for amount in sides(entry.amount)]
    texts = paper.cells(BODY, words.day(entry.booked), name, entry.reference)
    return Row([*texts, *paper.cells(FIGURE, *figures, words.number(line.balance))])
