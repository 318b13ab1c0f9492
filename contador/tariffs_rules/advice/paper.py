"""Our bill beside the amounts typed off the utility's paper."""

from collections.abc import Mapping
from decimal import Decimal, localcontext

from msgspec import Struct

from contador.domain.billing.bills import Bill
from contador.domain.core.errors import Invalid
from contador.domain.core.messages import Text, message
from contador.domain.core.money import ARITHMETIC

TOTAL = "total"


class LineCheck(Struct, frozen=True):
    """One code's amount on both bills. `difference` is the paper's less ours, if one was typed."""

    code: str
    label: str
    ours: Decimal
    paper: Decimal | None
    difference: Decimal | None


class PaperCheck(Struct, frozen=True):
    currency: str
    agrees: bool
    lines: list[LineCheck]
    notes: list[Text]


def beside_paper(bill: Bill, paper: Mapping[str, Decimal], tolerance: Decimal) -> PaperCheck:
    """`paper` has the sum of the lines with each code, and perhaps the total."""
    if not paper:
        raise Invalid("rules.advice.no_amounts", field="amounts")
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
            LineCheck(
                code,
                label,
                amount,
                paper.get(code),
                paper[code] - amount if code in paper else None,
            )
            for code, (label, amount) in ours.items()
        ]
    notes = [message("rules.advice.no_such_line", line=code) for code in foreign]
    agrees = all(abs(line.difference) <= tolerance for line in lines if line.difference)
    return PaperCheck(bill.currency, agrees, lines, [*notes, *bill.notes])
