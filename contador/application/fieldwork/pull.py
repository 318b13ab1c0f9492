"""What has changed for a crew since its phone last asked."""

from typing import NamedTuple

from contador.application.core.services import ReadView
from contador.application.fieldwork.results import load_results
from contador.application.fieldwork.routes import load_orders
from contador.domain.core.errors import Invalid
from contador.domain.fieldwork.events import SUPPLIES
from contador.domain.fieldwork.orders import Result, WorkOrder
from contador.domain.grid.network import link_stream
from contador.domain.metering.meters import meter_stream
from contador.domain.metering.registers.events import registers_stream
from contador.projections.fieldwork import orders_held, results_pending

PAGE = 200


class Changes(NamedTuple):
    """`reassigned` has only ids: what becomes of those orders is another crew's business."""

    orders: list[WorkOrder]
    reassigned: list[str]
    results: list[Result]
    cursor: int
    has_more: bool


def changes_since(at: ReadView, crew: str, cursor: int | None) -> Changes:
    """With no cursor: the orders that are open, and the results that wait for the office."""
    if cursor is not None and not 0 <= cursor <= at.position:
        raise Invalid("That is not a cursor of this log. Pull again with none.", field="cursor")
    since = at.position if cursor is None else cursor
    ended = at.ask(orders_held, crew, since)
    orders = load_orders(at.log, ended)
    # An open order also changes with what it shows of its place.
    places = {
        name: (meter_stream(m), registers_stream(m), link_stream(m), SUPPLIES + m)
        for name, each in orders.items()
        if ended[name] is None and (m := each.meter)
    }
    histories = at.log.whole_streams(stream for some in places.values() for stream in some)
    changed: list[tuple[int, WorkOrder | Result]] = []
    for name, order in orders.items():
        heads = (histories[s][-1].position for s in places.get(name, ()) if histories[s])
        changed.append((ended[name] or max([order.position, *heads]), order))
    results = load_results(at.log, at.ask(results_pending, crew, since))
    changed += [(each.position, each) for each in results.values()]
    changed = sorted((e for e in changed if e[0] > (cursor or 0)), key=lambda each: each[0])
    # A page never ends between two changes at one position, so a position will do as its cursor.
    last = changed[PAGE - 1][0] if len(changed) > PAGE else at.position
    page = [each for position, each in changed if position <= last]
    return Changes(
        orders=[e for e in page if isinstance(e, WorkOrder) and e.assigned.crew == crew],
        reassigned=[e.id for e in page if isinstance(e, WorkOrder) and e.assigned.crew != crew],
        results=[e for e in page if isinstance(e, Result)],
        cursor=last,
        has_more=len(page) < len(changed),
    )
