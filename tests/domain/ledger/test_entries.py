from datetime import date
from decimal import Decimal

from contador.domain.billing.bills import Bill, Line
from contador.domain.core.periods import Period
from contador.domain.ledger.statements import payable


def test_a_credit_mirrors_the_rounded_tax_and_does_not_round_it_again():
    period = Period(date(2025, 1, 1), date(2025, 2, 1))
    # Tax of 20% on the sum is 55.83. Line by line it would be 55.84, and the credit 335.00.
    amounts = map(Decimal, ("68.33", "68.33", "57.50", "85.00", "55.83"))
    same = {"code": "x", "label": "X", "period": period, "unit": "", "rule": "amount.v1"}
    lines = [Line(quantity=Decimal(1), price=each, amount=each, **same) for each in amounts]
    dated = {"period": period, "issued": period.until, "currency": "EUR"}
    bill = Bill(total=Decimal("334.99"), lines=lines, sections=[], notes=[], **dated)
    note = bill.mirrored(date(2025, 3, 1))
    assert note.total == sum(each.amount for each in note.lines) == Decimal("-334.99")
    assert all(each.quantity * each.price == each.amount for each in note.lines)


def test_mexico_collects_whole_pesos():
    assert payable(Decimal("270.99"), "MXN") == 270
    assert payable(Decimal("270.99"), "EUR") == Decimal("270.99")
    assert payable(Decimal("-3.20"), "MXN") == 0
