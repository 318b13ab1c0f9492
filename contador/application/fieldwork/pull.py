"""What has changed for a crew since its phone last asked."""

from itertools import chain
from typing import NamedTuple

from contador.application.core.services import ReadView
from contador.application.fieldwork.results import load_results
from contador.application.fieldwork.routes import load_orders
from contador.domain.core.errors import Invalid
from contador.domain.fieldwork.events import SUPPLIES
from contador.domain.fieldwork.orders import CrewResult, WorkOrder
from contador.domain.grid.network import link_stream
from contador.domain.metering.meters import meter_stream
from contador.domain.metering.registers.events import registers_stream
from contador.projections.fieldwork import orders_held, results_pending

PAGE = 200


class _Change(NamedTuple):
    position: int
    subject: WorkOrder | CrewResult


class CrewChanges(NamedTuple):
    """A page of changes. `reassigned` has only ids, since those orders are another crew's now."""

    orders: list[WorkOrder]
    reassigned: list[str]
    results: list[CrewResult]
    cursor: int
    has_more: bool


def changes_since(view: ReadView, crew: str, cursor: int | None) -> CrewChanges:
    """With no cursor: the orders that are open, and the results that wait for the office."""
    if cursor is not None and not 0 <= cursor <= view.position:
        raise Invalid("fieldwork.bad_cursor", field="cursor")
    since = view.position if cursor is None else cursor
    results = load_results(view.log, view.ask(results_pending, crew, since)).values()
    every = _order_changes(view, crew, since) + [
        _Change(result.position, result) for result in results
    ]
    changes = [change for change in every if change.position > (cursor or 0)]
    changes.sort(key=lambda change: change.position)
    # A page never ends between two changes at one position, so a position will do as its cursor.
    last = changes[PAGE - 1].position if len(changes) > PAGE else view.position
    page = [change.subject for change in changes if change.position <= last]
    orders = [order for order in page if isinstance(order, WorkOrder)]
    return CrewChanges(
        orders=[order for order in orders if order.assigned.crew == crew],
        reassigned=[order.id for order in orders if order.assigned.crew != crew],
        results=[result for result in page if isinstance(result, CrewResult)],
        cursor=last,
        has_more=len(page) < len(changes),
    )


def _order_changes(view: ReadView, crew: str, since: int) -> list[_Change]:
    """The last change to each order that the crew has had open since a position."""
    ended = view.ask(orders_held, crew, since)
    orders = load_orders(view.log, ended).values()
    # An open order also changes with what it shows of its site.
    site_streams = {order.id: _site_streams(order.meter) for order in orders if not ended[order.id]}
    lasts = view.log.last_rows(chain.from_iterable(site_streams.values()))
    changes = []
    for order in orders:
        streams = site_streams.get(order.id, ())
        heads = (lasts[stream].id for stream in streams if stream in lasts)
        changes.append(_Change(ended[order.id] or max([order.position, *heads]), order))
    return changes


def _site_streams(meter: str) -> list[str]:
    return [meter_stream(meter), registers_stream(meter), link_stream(meter), SUPPLIES + meter]
