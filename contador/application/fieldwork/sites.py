"""What a crew needs to know of the place of each order. Of the customer, that is the address."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from contador.adapters.log.meters import linked_meters, stored_registers
from contador.adapters.log.store import LogView
from contador.application.contracts.accounts import load_accounts
from contador.application.contracts.customers import personal_details
from contador.application.core.services import ReadView
from contador.application.grid.network import load_wirings
from contador.domain.contracts.accounts import account_of
from contador.domain.core.periods import DAY, midnight
from contador.domain.fieldwork.events import SUPPLIES, SupplySwitched
from contador.domain.fieldwork.orders import WorkOrder
from contador.domain.fieldwork.ranges import Range, ranges
from contador.domain.grid.network import Link
from contador.domain.metering.service_periods import ALWAYS, NEVER, Meters, ServicePeriod, services


class VisitSite(NamedTuple):
    timezone: str | None
    address: str | None
    link: Link | None
    connected: bool
    ranges: dict[str, Range]


def end_of(day: date, timezone: str | None) -> int:
    return midnight(day + DAY, timezone or "UTC")


def sites_of(at: ReadView, orders: Sequence[WorkOrder]) -> dict[str, VisitSite]:
    """By order, for the day of its route."""
    meters = linked_meters(at.log, (each.meter for each in orders))
    registers = stored_registers(at.log, (meters[each.meter] for each in orders))
    wirings = load_wirings(at.log, meters)
    switches = _switches(at.log, meters, meters)
    ends = {each.id: end_of(each.assigned.day, meters[each.meter].timezone) for each in orders}
    accounts = {
        each.id: account_of(held.contract)
        for each in orders
        for held, spell in sorted(services(meters, each.meter), key=lambda pair: pair[1].start)
        if spell.meter == each.meter and spell.start < ends[each.id]
    }
    customers = {e.id: e.customer for e in load_accounts(at.log, list(set(accounts.values())))}
    details = personal_details(at, list(set(customers.values())))

    def site(order: WorkOrder) -> VisitSite:
        known = details.get(customers[accounts[order.id]]) if order.id in accounts else None
        links = (wirings[each.meter].on(order.assigned.day) for each in _stays(meters, order.meter))
        switch = switches[order.meter]
        return VisitSite(
            meters[order.meter].timezone,
            known.address if known else None,
            next(filter(None, links), None),
            switch is None or switch.connected,
            ranges(registers[order.meter], before=NEVER, until=ends[order.id]),
        )

    return {each.id: site(each) for each in orders}


def last_switches(at: ReadView, ids: Sequence[str]) -> dict[str, SupplySwitched | None]:
    """For each of the meters that exists. It is None for a supply that was never switched."""
    meters = linked_meters(at.log, ids)
    return _switches(at.log, meters, (each for each in ids if meters[each].exists))


def _switches(log: LogView, meters: Meters, ids: Iterable[str]) -> dict[str, SupplySwitched | None]:
    histories = log.streams(SUPPLIES + each for each in meters)

    def last(meter: str) -> SupplySwitched | None:
        made = [
            (fact.at, each.position, fact)
            for stay in _stays(meters, meter)
            for each in histories[SUPPLIES + stay.meter]
            if isinstance(fact := each.event, SupplySwitched) and stay.start <= fact.at <= stay.end
        ]
        return max(made)[2] if made else None

    return {each: last(each) for each in ids}


def _stays(meters: Meters, meter: str) -> list[ServicePeriod]:
    """A meter's time at its last place, and then that of each meter that was there before it."""
    stays: list[ServicePeriod] = []
    earlier: str | None = meter
    while earlier:
        end = stays[-1].start if stays else NEVER
        fitted = [each for each in meters[earlier].installations if each.at < end]
        stays.append(ServicePeriod(earlier, fitted[-1].at if fitted else ALWAYS, end))
        earlier = fitted[-1].replaces if fitted else None
    return stays
