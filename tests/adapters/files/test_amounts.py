from decimal import Decimal

import pytest

from contador.adapters.files.amounts import typed_amount
from contador.adapters.files.payments import PaymentsFile
from contador.adapters.files.text import Spelling
from contador.domain.core.errors import Invalid


def in_a_file(office, text, decimal):
    row = {"account": "A", "date": "2025-11-10", "amount": text, "reference": "P"}
    [payment] = PaymentsFile(office.file([row]), Spelling(decimal=decimal)).payments()
    return payment.amount, payment.currency


@pytest.mark.parametrize(
    ("text", "decimal", "amount", "currency"),
    [
        ("45.000,50", None, "45000.50", None),
        ("1,234.50", None, "1234.50", None),
        ("1.234.567", None, "1234567", None),
        ("1 234,5", None, "1234.5", None),
        ("30,21", None, "30.21", None),
        ("-5,50", None, "-5.50", None),
        ("0.500", None, "0.5", None),
        ("$ 12", None, "12", None),
        ("12 €", None, "12", "EUR"),
        ("COP 45000", None, "45000", "COP"),
        ("45.000", "comma", "45000", None),
        ("45.000", "point", "45", None),
    ],
)
def test_a_typed_amount_is_read_as_in_a_file(office, text, decimal, amount, currency):
    right = Decimal(amount), currency
    assert typed_amount(text, decimal) == in_a_file(office, text, decimal) == right


@pytest.mark.parametrize(
    ("text", "decimal"),
    [("45.000", None), ("$1,234", None), ("30.21", "comma"), ("1.2.3", None), ("NaN", None)],
)
def test_what_a_file_refuses_is_refused_when_typed(office, text, decimal):
    with pytest.raises(Invalid):
        in_a_file(office, text, decimal)
    with pytest.raises(Invalid):
        typed_amount(text, decimal)
