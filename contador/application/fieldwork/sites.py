"""What a crew needs to know of the site of each order. Of the customer, that is the address."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from contador.adapters.log.meters import linked_meters, stored_registers
from contador.adapters.log.recent import earliest
from contador.adapters.log.store import LogView
from contador.application.contracts.accounts import load_accounts
from contador.application.contracts.customers import personal_details
from contador.application.core.services import ReadView
from contador.application.grid.network import load_link_histories
from contador.domain.contracts.accounts import account_of
from contador.domain.core.periods import ALWAYS, DAY, NEVER, midnight
from contador.domain.fieldwork.events import SUPPLIES, SupplySwitched
from contador.domain.fieldwork.orders import WorkOrder
from contador.domain.fieldwork.ranges import HISTORY_SECONDS, PlausibleRange, ranges
from contador.domain.grid.network import Link
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.registers.stays import counted_from
from contador.domain.metering.service_periods import Meters, ServicePeriod, contract_service_periods

_USUALLY_READ_SECONDS = 100 * 86400


class VisitSite(NamedTuple):
    timezone: str | None
    address: str | None
    link: Link | None
    connected: bool
    ranges: dict[str, PlausibleRange]


def end_of(day: date, timezone: str | None) -> int:
    return midnight(day + DAY, timezone or "UTC")


def sites_of(view: ReadView, orders: Sequence[WorkOrder]) -> dict[str, VisitSite]:
    """Each order's site, as it is on the day of its route."""
    meters = linked_meters(view.log, (order.meter for order in orders))
    wirings = load_link_histories(view.log, meters)
    switches = _switches(view.log, meters, meters)
    ends = {order.id: end_of(order.assigned.day, meters[order.meter].timezone) for order in orders}
    visits = earliest((order.meter, ends[order.id]) for order in orders)
    registers = registers_for_ranges(view.log, meters, visits)
    # The last contract to have begun by the end of the day is the one that counts.
    accounts = {
        order.id: account_of(assigned.contract)
        for order in orders
        for assigned, period in sorted(
            contract_service_periods(meters, order.meter), key=lambda pair: pair[1].start
        )
        if period.meter == order.meter and period.start < ends[order.id]
    }
    held = load_accounts(view.log, list(set(accounts.values())))
    customers = {account.id: account.customer for account in held}
    details = personal_details(view, list(set(customers.values())))

    def site(order: WorkOrder) -> VisitSite:
        known = details.get(customers[accounts[order.id]]) if order.id in accounts else None
        links = (wirings[stay.meter].on(order.assigned.day) for stay in _stays(meters, order.meter))
        switch = switches[order.meter]
        return VisitSite(
            meters[order.meter].timezone,
            known.address if known else None,
            next(filter(None, links), None),
            switch is None or switch.connected,
            ranges(registers[order.meter], before=NEVER, until=ends[order.id]),
        )

    return {order.id: site(order) for order in orders}


def registers_for_ranges(
    log: LogView, meters: Meters, visits: Mapping[str, int]
) -> dict[str, Registers]:
    """Enough of each meter's readings for its plausible ranges at an instant, or at a later one."""
    since = {meter: at - HISTORY_SECONDS - _USUALLY_READ_SECONDS for meter, at in visits.items()}
    recent = stored_registers(log, (meters[meter] for meter in visits), since)
    long_unread = [
        meters[meter]
        for meter, at in visits.items()
        if counted_from(recent[meter], at - 1) < at - _USUALLY_READ_SECONDS
    ]
    return recent | stored_registers(log, long_unread)


def last_switches(view: ReadView, ids: Sequence[str]) -> dict[str, SupplySwitched | None]:
    """The last switching of each meter that exists, or None if it was never switched."""
    meters = linked_meters(view.log, ids)
    return _switches(view.log, meters, (meter for meter in ids if meters[meter].exists))


def _switches(log: LogView, meters: Meters, ids: Iterable[str]) -> dict[str, SupplySwitched | None]:
    histories = log.streams(SUPPLIES + meter for meter in meters)

    def last(meter: str) -> SupplySwitched | None:
        switches = {
            (fact.at, recorded.position): fact
            for stay in _stays(meters, meter)
            for recorded in histories[SUPPLIES + stay.meter]
            if isinstance(fact := recorded.event, SupplySwitched)
            and stay.start <= fact.at <= stay.end
        }
        return switches[max(switches)] if switches else None

    return {meter: last(meter) for meter in ids}


def _stays(meters: Meters, meter: str) -> list[ServicePeriod]:
    """A meter's time at its last supply point, then that of each meter there before it."""
    stays: list[ServicePeriod] = []
    earlier: str | None = meter
    while earlier:
        end = stays[-1].start if stays else NEVER
        fitted = [installed for installed in meters[earlier].installations if installed.at < end]
        stays.append(ServicePeriod(earlier, fitted[-1].at if fitted else ALWAYS, end))
        earlier = fitted[-1].replaces if fitted else None
    return stays
