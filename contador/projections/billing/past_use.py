"""The use on the bills that came before a bill, for its chart."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

import sqlalchemy as sa

from contador.domain.core.periods import Period
from contador.projections.billing.billed_use import billed_use
from contador.projections.billing.bills import bills
from contador.projections.core.base import in_pages

_later, _earlier = bills.alias("later"), bills.alias("earlier")
_up_to = sa.bindparam("up_to", type_=sa.BigInteger)
_rank = sa.func.dense_rank().over(
    partition_by=_later.c.position, order_by=[_earlier.c.start.desc(), _earlier.c.until.desc()]
)
_ranked = (
    sa.select(
        _later.c.position, _earlier.c.start, _earlier.c.until, billed_use.c.kwh, _rank.label("back")
    )
    .join_from(_later, billed_use, billed_use.c.contract == _later.c.contract)
    .join(_earlier, _earlier.c.position == billed_use.c.position)
    .where(
        _later.c.position.in_(sa.bindparam("bills")),
        billed_use.c.position <= _up_to,
        billed_use.c.cancelled_at.is_(None) | (billed_use.c.cancelled_at > _up_to),
        sa.tuple_(_earlier.c.start, _earlier.c.until) <= sa.tuple_(_later.c.start, _later.c.until),
    )
    .subquery()
)
_QUERY = sa.select(_ranked).where(_ranked.c.back <= sa.bindparam("periods"))


def use_up_to_bills(
    connection: sa.Connection, position: int, positions: Sequence[int], periods: int
) -> dict[int, dict[Period, Decimal]]:
    """For the bill at each position, the kWh of its contract's last live bills, up to its own."""
    use: dict[int, dict[Period, Decimal]] = {bill: defaultdict(Decimal) for bill in positions}
    for some in in_pages(positions):
        asked = {"up_to": position, "bills": list(some), "periods": periods}
        for bill, start, until, kwh, _ in connection.execute(_QUERY, asked):
            use[bill][Period(start, until)] += kwh
    return use
