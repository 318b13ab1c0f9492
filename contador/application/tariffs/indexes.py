"""Records price indexes, and gives them to the plans of contracts that are on one."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby

from msgspec import Struct

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.domain.core.errors import Invalid, ReasonRequired
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import identifier
from contador.domain.core.periods import wall_clock
from contador.domain.tariffs.revisions import IndexRevised, index_stream
from contador.tariffs_rules.calendars import QUARTER_SECONDS
from contador.tariffs_rules.indexes import (
    INDEX_DECIMALS,
    INDEX_TERM,
    by_quarter,
    month_of,
    months_between,
    quarter_prices,
)
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.terms import TIMEZONE

# The first instant, the seconds and the price a kWh.
IndexPrice = tuple[int, int, Decimal]
_DEAREST_A_KWH = 100_000


class IndexRecorded(Struct):
    added: int = 0
    changed: int = 0


def revise_index(
    services: Services, meta: CommandMeta, index: str, prices: Sequence[IndexPrice]
) -> CommandResult[IndexRecorded]:
    index = identifier(index, field="index")
    rows = sorted(enumerate(prices), key=lambda each: each[1][0])
    _check(rows)

    def decide(uow: UnitOfWork) -> IndexRecorded:
        result = IndexRecorded()
        for month, group in groupby(rows, key=lambda each: month_of(each[1][0])):
            stored, news = by_quarter(_revisions(uow, index, [month]).values()), []
            for row, (start, seconds, price) in group:
                old = {stored.get(each) for each in range(start, start + seconds, QUARTER_SECONDS)}
                if (others := old - {None, price}) and not meta.reason:
                    raise ReasonRequired(
                        f"The price at {wall_clock(start)} is stored as {others.pop()}, not "
                        f"{price}. To change it, give a reason.",
                        field="price",
                        row=row,
                    )
                if old != {price}:
                    news.append((start, seconds, price))
                    result.added += old == {None}
                    result.changed += old != {None}
            if news:
                uow.add(IndexRevised(index=index, month=month, prices=news))
        return result

    return execute(services, meta, decide, returns=IndexRecorded, content=lambda: (index, prices))


def supply_index(log: LogView, plan: Plan) -> list[int]:
    """Give a plan the prices that it needs, and say which events they came from."""
    if "indexed_cost" not in plan.reads:
        return []
    terms = plan.supply.terms
    start, end = plan.supply.period.instants(terms[TIMEZONE])
    index = terms.get(INDEX_TERM, "")
    revisions = _revisions(log, index, months_between(start, end))
    plan.index = quarter_prices(index, revisions.values(), start, end, terms[TIMEZONE])
    return list(revisions)


def _revisions(log: LogView, index: str, months: Sequence[str]) -> dict[int, IndexRevised]:
    histories = log.streams(index_stream(index, month) for month in months).values()
    return {
        each.position: each.event
        for history in histories
        for each in history
        if isinstance(each.event, IndexRevised)
    }


def _check(rows: Sequence[tuple[int, IndexPrice]]) -> None:
    reached = 0
    for row, (start, seconds, price) in rows:
        if seconds not in (900, 1800, 3600) or start % seconds:
            raise Invalid(
                "A price must be for a clock hour, half or quarter.", field="start", row=row
            )
        if start < reached:
            raise Invalid(f"There are two prices for {wall_clock(start)}.", field="start", row=row)
        if abs(price) > _DEAREST_A_KWH or round(price, INDEX_DECIMALS) != price:
            message = f"{price} is too large, or has more than {INDEX_DECIMALS} decimals."
            raise Invalid(message, field="price", row=row)
        reached = start + seconds
