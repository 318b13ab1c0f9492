"""Amounts of money in a request."""

from decimal import Decimal

from contador.adapters.files.amounts import typed_amount


def check_amount(amount: Decimal | None, *, field: str = "amount") -> None:
    """A client may pass on what a person typed, and 45.000 pesos must not be taken for 45."""
    if amount is not None:
        typed_amount(format(amount, "f"), field=field)
