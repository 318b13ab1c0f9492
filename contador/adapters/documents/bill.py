"""A bill or a credit note as a PDF."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from reportlab.platypus import Flowable, Table

from contador.adapters.documents.chart import past_use
from contador.adapters.documents.pages import (
    ACCENT,
    BODY,
    FIGURE,
    HEADING,
    SMALL,
    STRONG,
    SUM,
    Paper,
    Parties,
    Pdf,
)
from contador.adapters.documents.wording import Language, Wording
from contador.adapters.wording import word
from contador.domain.billing.bills import Bill, Billed, CreditNoteIssued, Line
from contador.domain.core.money import ZERO, round_half_up
from contador.domain.core.periods import Period
from contador.domain.ledger.statements import payable
from contador.domain.metering.quantities import ALL, Quantities

# Characters that fit in the first column.
_LONGEST_ITEM = 56


@dataclass(frozen=True, slots=True, kw_only=True)
class BillPaper:
    """The balances are the account's before and after the transaction that issued it."""

    parties: Parties
    fact: Billed
    due: date | None
    balance_before: Decimal
    balance_after: Decimal
    cancelled_by: str | None
    past_kwh: dict[Period, Decimal]


def bill_pdf(given: BillPaper, language: Language) -> Pdf:
    fact, bill = given.fact, given.fact.bill
    words = Wording(language, bill.currency)
    is_note = isinstance(fact, CreditNoteIssued)
    title = words("Credit note" if is_note else "Electricity bill")
    paper = Paper(words, given.parties, title, fact.number)
    tariffs = dict.fromkeys(each.tariff.partition("/")[2] for each in bill.sections)
    days = _counted(words, Decimal(bill.period.days), "day").replace(" ", "\N{NO-BREAK SPACE}")
    facts = [
        ("Account", fact.account),
        ("Tax ID", given.parties.customer.identity_number),
        ("Meter", fact.meter),
        ("Tariff", ", ".join(tariffs)),
        ("Period", f"{words.days(bill.period)} ({days})"),
        ("Issued", words.day(fact.dated)),
    ]
    how_to_pay = None if is_note or given.cancelled_by else given.parties.issuer.how_to_pay
    return paper.printed(
        lambda: [
            *paper.letterhead([(words(name), value) for name, value in facts if value]),
            _banner(paper, given),
            _lines(paper, given),
            *([] if is_note else [_use(paper, given)]),
            *paper.section(words("Notes"), [words.translated(n) or word(n) for n in bill.notes]),
            *paper.section(words("How to pay"), [how_to_pay]),
        ]
    )


def _banner(paper: Paper, given: BillPaper) -> Table:
    words, fact, balance = paper.words, given.fact, given.balance_after
    if isinstance(fact, CreditNoteIssued):
        remark = words("It cancels bill {}.", fact.cancels)
        return paper.banner(words("Amount credited"), [remark], words.money(ZERO - fact.bill.total))
    if given.cancelled_by:
        remark = "This bill was cancelled by credit note {}. Do not pay it."
        return paper.banner(words("Cancelled"), [words(remark, given.cancelled_by)], "")
    owed = payable(balance, fact.bill.currency)
    remarks = [words("There is nothing to pay.")]
    if owed and given.due:
        remarks = [words("Pay by {}", words.day(given.due))]
    if replaces := getattr(fact, "replaces", None):
        remarks.append(words("It replaces bill {}.", replaces))
    if balance < 0:
        return paper.banner(words("In your favour"), remarks, words.money(-balance))
    return paper.banner(words("Amount payable"), remarks, words.money(owed))


def _lines(paper: Paper, given: BillPaper) -> Table:
    words, bill = paper.words, given.fact.bill
    rows = [_line(paper, each, bill) for each in bill.lines]
    first_sum = len(rows) + 1
    for name, amount, strong in _sums(given):
        label = paper.text(words(name), STRONG if strong else BODY)
        rows.append(
            [label, "", "", "", paper.text(words.number(amount), SUM if strong else FIGURE)]
        )
    headings = [*map(words, ("Item", "Quantity", "Price")), ""]
    headings[3] = words("Factor") * any(each.factor and each.unit != "%" for each in bill.lines)
    return paper.listing(
        [*headings, words("Amount, {}", bill.currency)],
        rows,
        [0.46, 0.17, 0.13, 0.1, 0.14],
        ("LINEABOVE", (0, first_sum), (-1, first_sum), 0.8, ACCENT),
        ("NOSPLIT", (0, first_sum - 1), (-1, -1)),
    )


def _line(paper: Paper, line: Line, bill: Bill) -> list[Any]:
    words = paper.words
    name = words.label(line) + (f", {words.band(line.band)}" if line.band else "")
    remarks = [words.days(line.period)] * (line.period != bill.period)
    # The figures beside it say enough, so working that has no translation is left out.
    if working := line.working and words.translated(line.working):
        is_base = line.unit == "%" and line.rule.startswith("percentage.")
        remarks.append(words("on {}", working) if is_base else working)
    quantity, price = _counted(words, line.quantity, line.unit), words.number(line.price)
    factor = words.number(line.factor) if line.factor is not None else ""
    if line.unit == "%":
        quantity, price, factor = words.money(line.quantity), f"{price}%", ""
    figures = (quantity, price, factor, words.number(line.amount))
    remark = " · ".join(remarks)
    described = [paper.text(name, aside=remark)]
    if len(name + remark) > _LONGEST_ITEM:
        described = [paper.text(name), paper.text(remark, SMALL)]
    return [described, *(paper.text(each, FIGURE) for each in figures)]


def _counted(words: Wording, quantity: Decimal, unit: str) -> str:
    if unit in ("day", "month"):
        return words(f"{{}} {unit}{'s' * (abs(quantity) != 1)}", words.number(quantity))
    return words.number(quantity) + f" {unit}" * (unit != "bill")


def _sums(given: BillPaper) -> list[tuple[str, Decimal, bool]]:
    """From the bill's total to what is asked for, with no step that is zero."""
    bill, before, after = given.fact.bill, given.balance_before, given.balance_after
    if isinstance(given.fact, CreditNoteIssued):
        return [("Total of this credit note", bill.total, True)]
    owed = payable(after, bill.currency) if after > 0 else after
    steps = {
        "Earlier balance": before,
        "Other documents issued with this one": after - before - bill.total,
        "Cents carried over": owed - after,
    }
    rows = [(name, amount, False) for name, amount in steps.items() if amount]
    rows.append(("Amount payable" if owed >= 0 else "Balance of the account", owed, True))
    shown = len(rows) > 1 and not given.cancelled_by
    return [("Total of this bill", bill.total, True), *(rows if shown else ())]


def _use(paper: Paper, given: BillPaper) -> Table:
    words, bill = paper.words, given.fact.bill
    stretches = [each for section in bill.sections for each in section.quantities.stretches]
    names = {"kwh": "kWh", "kw": words("Highest kW"), "kvarh": "kVArh"}
    names["export_kwh"] = words("Exported kWh")
    columns = {n: read for n in names if (read := [s for s in stretches if getattr(s, n)])}
    bands = {band for name, read in columns.items() for s in read for band in getattr(s, name)}

    def figure(name: str, band: str | None) -> str:
        read = [each for each in columns[name] if band is None or band in getattr(each, name)]
        parts = Quantities(
            [each for each in read if band is None or ALL not in getattr(each, name)]
        )
        return words.number(parts.amount(name, band)) if parts.stretches else ""

    rows = [
        [
            paper.text(words.band(band)) if band else paper.text(words("Total"), STRONG),
            *(paper.text(figure(name, band), FIGURE if band else SUM) for name in columns),
        ]
        for band in [*sorted(bands - {ALL}), None]
    ]
    daily = round_half_up(Quantities(stretches).amount("kwh") / bill.period.days, Decimal("0.1"))
    shares = [0.115, *(0.385 / len(columns) for _ in columns)]
    left: list[Flowable] = [
        paper.text(words("Use in this period"), HEADING),
        paper.listing([words("Band"), *(names[each] for each in columns)], rows, shares),
        paper.text(words("A mean of {} kWh a day.", words.number(daily)), SMALL),
    ]
    flush = ("LEFTPADDING", (0, 0), (-1, -1), 0), ("TOPPADDING", (0, 0), (-1, -1), 12)
    return paper.table([[left, past_use(paper, given.past_kwh, 0.46)]], [0.54, 0.46], *flush)
