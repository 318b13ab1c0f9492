"""Price indexes: a price a kWh for every hour or quarter-hour, such as a market's."""

from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from contador.domain.core.errors import MissingPrice
from contador.domain.core.money import ARITHMETIC
from contador.domain.core.periods import instant, wall_clock
from contador.domain.metering.curves import Ints
from contador.domain.tariffs.revisions import IndexRevised
from contador.tariffs_rules.calendars import QUARTER_SECONDS

INDEX_TERM = "price_index"
INDEX_DECIMALS = 9


def month_of(seconds: int) -> str:
    return f"{instant(seconds):%Y-%m}"


def months_between(start: int, end: int) -> list[str]:
    return sorted({month_of(at) for at in (*range(start, end, 28 * 86400), end - 1)})


def by_quarter(revisions: Iterable[IndexRevised]) -> dict[int, Decimal]:
    """The price of each quarter-hour that has one, after these revisions in the log's order."""
    return {
        quarter: price
        for revision in revisions
        for start, seconds, price in revision.prices
        for quarter in range(start, start + seconds, QUARTER_SECONDS)
    }


def quarter_prices(
    index: str, revisions: Iterable[IndexRevised], start: int, end: int, timezone: str
) -> Ints:
    """Every quarter-hour's price between two instants, as whole numbers."""
    known, prices = by_quarter(revisions), []
    for quarter in range(start, end, QUARTER_SECONDS):
        if quarter not in known:
            raise MissingPrice(
                "rules.no_index_price", index=index, at=wall_clock(quarter, timezone)
            )
        prices.append(int(ARITHMETIC.scaleb(known[quarter], INDEX_DECIMALS)))
    return np.array(prices, np.int64)
