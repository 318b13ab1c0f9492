"""Our bill beside the amounts typed off the utility's paper."""

from collections.abc import Mapping
from decimal import Decimal, localcontext

from msgspec import Struct

from contador.domain.billing.bills import Bill
from contador.domain.core.errors import Invalid
from contador.domain.core.money import ARITHMETIC

TOTAL = "total"


class Compared(Struct, frozen=True):
    """`difference` is the paper's amount less ours. It is None where none was typed."""

    code: str
    label: str
    ours: Decimal
    paper: Decimal | None
    difference: Decimal | None


class PaperCheck(Struct, frozen=True):
    currency: str
    agrees: bool
    lines: list[Compared]
    notes: list[str]


def beside_paper(bill: Bill, paper: Mapping[str, Decimal], tolerance: Decimal) -> PaperCheck:
    """`paper` has the sum of the lines with each code, and perhaps the total."""
    if not paper:
        raise Invalid("No amount from the paper bill was given.", field="amounts")
    with localcontext(ARITHMETIC):
        nothing = bill.total - bill.total
        ours: dict[str, tuple[str, Decimal]] = {}
        for line in bill.lines:
            label, amount = ours.get(line.code, (line.label, nothing))
            ours[line.code] = label, amount + line.amount
        foreign = [code for code in paper if code not in ours and code != TOTAL]
        ours |= {code: (code, nothing) for code in foreign}
        ours[TOTAL] = "Total", bill.total
        lines = [
            Compared(
                code,
                label,
                amount,
                paper.get(code),
                paper[code] - amount if code in paper else None,
            )
            for code, (label, amount) in ours.items()
        ]
    notes = [f'Our bill has no line with the code "{code}".' for code in foreign]
    agrees = all(abs(each.difference) <= tolerance for each in lines if each.difference)
    return PaperCheck(bill.currency, agrees, lines, notes + bill.notes)
