"""Exact amounts. A float never gets in."""

import re
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal

from contador.domain.core.errors import Invalid

# Bills are computed in this context, so that they do not depend on the calling thread's.
ARITHMETIC = Context(prec=60, rounding=ROUND_HALF_UP)
ZERO = Decimal(0)
ONE = Decimal(1)
NOTHING = Decimal("0.00")
CENT = Decimal("0.01")

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_LARGEST = Decimal(10) ** 12
_MOST_DECIMALS = 20


@dataclass(frozen=True, slots=True)
class Money:
    amount: Decimal
    currency: str

    def __post_init__(self) -> None:
        if not isinstance(self.amount, Decimal) or not self.amount.is_finite():
            raise TypeError(f"Money takes a finite Decimal, not {self.amount!r}")

    def __add__(self, other: "Money") -> "Money":
        if other.currency != self.currency:
            raise Invalid("core.mixed_currencies", first=self.currency, second=other.currency)
        return Money(ARITHMETIC.add(self.amount, other.amount), self.currency)

    def __str__(self) -> str:
        return f"{self.amount:,f} {self.currency}"


def round_half_up(value: Decimal, step: Decimal = CENT) -> Decimal:
    """Round to the decimals of `step`, halves away from zero, and never to minus zero."""
    rounded = value.quantize(step, ROUND_HALF_UP)
    return rounded if rounded else abs(rounded)


def trimmed(value: Decimal) -> Decimal:
    """The same number with no trailing zeros after its point, and no exponent."""
    whole = value.to_integral_value()
    return Decimal(int(whole)) if value == whole else value.normalize(ARITHMETIC)


def number(value: object) -> Decimal:
    """Read a number that was given as text, an integer or a Decimal."""
    text = str(value).strip()
    if not isinstance(value, str | int | Decimal) or not _NUMBER.fullmatch(text):
        raise Invalid("core.not_a_number", text=str(value))
    result = Decimal(format(Decimal(text), "f"))
    if abs(result) >= _LARGEST or len(format(result, "f").partition(".")[2]) > _MOST_DECIMALS:
        raise Invalid("core.too_many_digits", text=str(value))
    return result
