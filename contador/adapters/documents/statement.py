"""An account's statement as a PDF."""

from collections.abc import Mapping
from decimal import Decimal

from reportlab.platypus import Flowable, KeepTogether, Table

from contador.adapters.documents.chart import past_use
from contador.adapters.documents.pages import ACCENT, FIGURE, STRONG, SUM, Paper, Parties, Pdf
from contador.adapters.documents.wording import Language, Wording
from contador.domain.core.periods import DAY, Period
from contador.domain.ledger.entries import DEPOSITS
from contador.domain.ledger.statements import Statement, StatementLine, sides


def statement_pdf(
    statement: Statement, parties: Parties, past_kwh: Mapping[Period, Decimal], language: Language
) -> Pdf:
    words = Wording(language, statement.currency)
    paper = Paper(words, parties, words("Statement of account"), statement.account)
    facts = [
        ("Account", statement.account),
        ("Tax ID", parties.customer.identity_number),
        ("Period", _days(words, statement)),
        ("Deposit held", words.money(statement.deposit) if statement.deposit else None),
    ]
    heading, figure = "Amount payable", statement.payable
    if statement.closing < 0:
        heading, figure = "In your favour", -statement.closing
    remarks = [] if statement.payable else [words("There is nothing to pay.")]
    if cents := max(statement.closing, statement.payable) - statement.payable:
        remarks.append(f"{words('Cents carried over')}: {words.number(cents)}")
    return paper.printed(
        lambda: [
            *paper.letterhead([(words(name), value) for name, value in facts if value]),
            paper.banner(words(heading), remarks, words.money(figure)),
            _movements(paper, statement),
            KeepTogether(past_use(paper, past_kwh, 1)),
            *paper.section(
                words("How to pay"), [parties.issuer.how_to_pay] * bool(statement.payable)
            ),
        ]
    )


def _days(words: Wording, statement: Statement) -> str:
    start, until = statement.start, statement.until
    if start:
        return words.days(Period(start, until)) if until else words("From {}", words.day(start))
    return words("Up to {}", words.day(until - DAY)) if until else words("All movements")


def _movements(paper: Paper, statement: Statement) -> Table:
    words = paper.words

    def balance(name: str, amount: Decimal) -> list[object]:
        figure = paper.text(words.number(amount), SUM)
        return ["", paper.text(words(name), STRONG), "", "", "", figure]

    headings = map(words, ("Date", "Item", "Reference", "Charges", "Credits"))
    return paper.listing(
        [*headings, words("Balance, {}", statement.currency)],
        [
            balance("Opening balance", statement.opening),
            *(_movement(paper, each) for each in statement.lines),
            balance("Closing balance", statement.closing),
        ],
        [0.125, 0.225, 0.2, 0.15, 0.15, 0.15],
        ("LINEABOVE", (0, -1), (-1, -1), 0.8, ACCENT),
        ("NOSPLIT", (0, -2), (-1, -1)),
        texts=3,
    )


def _movement(paper: Paper, line: StatementLine) -> list[Flowable]:
    """Reasons are the office's own notes, and are not printed."""
    words, entry = paper.words, line.entry
    name = words(entry.kind.noun.capitalize())
    if not entry.amount and DEPOSITS in entry.postings:
        name += f" ({words.number(abs(entry.postings[DEPOSITS]))})"
    figures = [words.number(each) if each else "" for each in sides(entry.amount)]
    return [
        *map(paper.text, (words.day(entry.day), name, entry.reference)),
        *(paper.text(each, FIGURE) for each in (*figures, words.number(line.balance))),
    ]
