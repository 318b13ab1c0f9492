from decimal import Decimal

import pytest

from contador.domain.core.errors import Invalid
from contador.domain.core.money import Money, number, round_half_up
from tests.support.messages import refusing


def test_money_refuses_a_float():
    with pytest.raises(TypeError):
        Money(0.1, "EUR")


def test_money_refuses_mixed_currencies():
    with refusing(Invalid, "EUR and MXN"):
        Money(Decimal(1), "EUR") + Money(Decimal(1), "MXN")


@pytest.mark.parametrize(
    ("exact", "rounded"), [("0.125", "0.13"), ("-0.125", "-0.13"), ("-0.004", "0.00")]
)
def test_halves_round_away_from_zero_and_zero_has_no_sign(exact, rounded):
    assert str(round_half_up(Decimal(exact))) == rounded


@pytest.mark.parametrize("text", ["NaN", "Infinity", "1_000", "1,5", "", "1e99", "١", 0.1, True])  # noqa: RUF001
def test_only_a_plain_number_is_a_number(text):
    with pytest.raises(Invalid):
        number(text)
