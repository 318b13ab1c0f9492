"""An amount of money that someone has typed. It is read as a payments file's only cell would be."""

import re
from decimal import Decimal
from typing import Literal, NamedTuple

from contador.adapters.files.numbers import may_be_thousands, read_with_mark
from contador.domain.core.errors import Invalid
from contador.domain.core.money import number

# What may stand before or after an amount.
CURRENCY_SIGN = r"^(?:[$€]|[A-Z]{3}\b)\s*|\s*(?:[$€]|\b[A-Z]{3})$"


class TypedAmount(NamedTuple):
    """`currency` is the one written beside it. Many share the $, so that names none."""

    amount: Decimal
    currency: str | None


def typed_amount(
    text: str, decimal: Literal["point", "comma"] | None = None, *, field: str = "amount"
) -> TypedAmount:
    bare = re.sub(CURRENCY_SIGN, "", text.strip())
    readings = {
        name: plain
        for name, mark in (("point", "."), ("comma", ","))
        if (plain := read_with_mark(bare, mark)) is not None
    }
    if not readings:
        raise Invalid("core.not_a_number", text=text, field=field)
    if decimal and decimal not in readings:
        mark = "." if decimal == "point" else ","
        raise Invalid("files.amount_other_mark", text=text, mark=mark, field=field)
    if not decimal and len(readings) > 1 and may_be_thousands(bare):
        raise Invalid("files.amount_ambiguous", text=text, field=field)
    named = re.search("[A-Z]{3}", text.replace("€", "EUR"))
    plain = readings[decimal] if decimal else next(iter(readings.values()))
    return TypedAmount(number(plain), named[0] if named else None)
