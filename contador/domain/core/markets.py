"""What differs between the markets, outside their tariffs. An account's currency names its own."""

from typing import Literal, NamedTuple


class Market(NamedTuple):
    """`locale` chooses the Spanish words and figures of its documents."""

    locale: str
    paper: Literal["A4", "letter"] = "A4"
    # Whether a bill asks for whole pesos, and carries the cents over to the next one.
    carries_cents: bool = False
    # How many times its contracted power a supply could draw for a whole bill. Our own figure.
    overdraw: int = 2


_MARKETS = {
    "COP": Market("es_CO", "letter"),
    "EUR": Market("es_ES", overdraw=1),
    "MXN": Market("es_MX", "letter", carries_cents=True),
    "USD": Market("es_EC"),
}


def market_with(currency: str) -> Market:
    """A currency of no known market is treated as the dollar is."""
    return _MARKETS.get(currency, _MARKETS["USD"])
