"""What validation and estimation both need to know of a meter at a place."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from contador.adapters.log.estimates import stored_reviews, stored_settings
from contador.adapters.log.meters import linked_meters, stored_registers
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.metering.registers import known_meter, load_contracts
from contador.application.metering.supply_points import SupplyPoint, used_in
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.core.errors import MissingReadings
from contador.domain.core.names import identifier, search_key
from contador.domain.core.periods import DAY, Period, instant
from contador.domain.metering.curves import KWH, Curve, Ints
from contador.domain.metering.meters import METERS, Meter
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.registers.use import Counted, counted, counted_from_intervals
from contador.domain.metering.service_periods import (
    Meters,
    ServicePeriod,
    clipped,
    in_service,
    services,
)
from contador.domain.metering.validation.estimates import Used
from contador.domain.metering.validation.reviews import Reviews
from contador.domain.metering.validation.scaling import BandsAt
from contador.domain.metering.validation.settings import ValidationSettings
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.quarter_bands import QuarterBands

_METERS_AT_ONCE = 200


class MeteringContext(NamedTuple):
    """One command's view of some meters. `log` is unguarded, so a poller never stops it."""

    log: LogView
    settings: ValidationSettings
    tariffs: Tariffs
    meters: Meters
    registers: dict[str, Registers]
    reviews: dict[str, Reviews]


class MeterPeriod:
    """A meter's part of a place. Time that is still to come is left out of its `spells`."""

    def __init__(self, desk: MeteringContext, meter: str, place: SupplyPoint) -> None:
        self.desk, self.meter, self.place, self.timezone = desk, meter, place, place.timezone
        start, end = place.span
        past = clipped(place.history, start, min(end, _last_midnight(desk.log, place.timezone)))
        self.spells = [each for each in past if each.meter == meter]

    def registers(self, spell: ServicePeriod) -> Registers:
        return self.place.own(self.desk.registers[spell.meter], spell)

    def read_around(self, spell: ServicePeriod) -> tuple[int, int]:
        """The spell, widened to the real register readings on either side of it."""
        read = [each.at for each in self.registers(spell).readings if not each.estimated]
        before = max((at for at in read if at <= spell.start), default=spell.start)
        return before, min((at for at in read if at >= spell.end), default=spell.end)

    def used(self, start: int, end: int) -> list[tuple[ServicePeriod, Used]]:
        """Of every meter that the place had between two instants."""
        spells = clipped(self.place.history, max(start, 0), end)
        return list(zip(spells, used_in(self.desk.log, [spells])[0], strict=True))

    def counted(self, spell: ServicePeriod) -> Counted | None:
        try:
            return counted(self.registers(spell), spell, self.timezone, [KWH])
        except MissingReadings:
            return None

    def gaps(self, curve: Curve, spell: ServicePeriod) -> list[tuple[int, int]]:
        """Those of the place's curve that would stop a bill."""
        gaps, inside = curve.gaps(spell.start, spell.end), curve.touching(spell.start, spell.end)
        return [] if gaps and counted_from_intervals(inside, spell, self.timezone, [KWH]) else gaps

    def plans(self, period: Period) -> list[Plan]:
        """Days before the contract are taken to have had its first terms."""
        if (contract := self.place.contract) is None:
            return []
        return [
            plan
            for days in period.cut(contract.agreements)
            for terms in [contract.agreement_on(max(days.start, contract.start))]
            for plan in self.desk.tariffs.logged(terms.tariff).plans(
                [(days, terms)], cycle=period, issued=period.until, timezone=self.timezone
            )
        ]

    @cached_property
    def own_plans(self) -> list[Plan]:
        return self.plans(self.place.period)

    def days_of(self, start: int, end: int) -> Period:
        first, last = (instant(at, self.timezone).date() for at in (start, end - 1))
        return Period(first, last + DAY)

    def holidays(self, start: int, end: int) -> frozenset[date]:
        if not self.own_plans:
            return frozenset()
        tariff = self.desk.tariffs.logged(self.own_plans[0].supply.tariff)
        return tariff.holidays(self.days_of(start, end))

    def bands_at(self, start: int, end: int) -> BandsAt:
        if not self.own_plans or not all(plan.supply.calendar for plan in self.own_plans):
            return None

        @cache
        def quarters() -> tuple[QuarterBands, NDArray[np.str_]]:
            supplies = [plan.supply for plan in self.plans(self.days_of(start, end))]
            bands = QuarterBands(supplies, self.timezone)
            return bands, np.array([search_key(name) for name in bands.names])

        def look_up(instants: Ints) -> NDArray[np.str_]:
            bands, keys = quarters()
            return keys[bands.at(instants)]

        return look_up


def surveys(
    uow: UnitOfWork, period: Period, meter: str | None
) -> Iterator[tuple[MeteringContext, Meter, list[MeterPeriod]]]:
    """Each meter with its places in a period: all of them, or one and those exchanged for it."""
    log = uow.unguarded
    pages = [_with_exchanged(log, meter)] if meter else log.keys(METERS, page=_METERS_AT_ONCE)
    settings, tariffs = stored_settings(log), Tariffs(log)
    for page in pages:
        meters = linked_meters(log, page)
        registers = stored_registers(uow, meters.values())
        desk = MeteringContext(
            log, settings, tariffs, meters, registers, stored_reviews(uow, meters)
        )
        for each, places in zip(page, places_of(log, meters, page, period), strict=True):
            yield desk, meters[each], [MeterPeriod(desk, each, place) for place in places]


def places_of(
    log: LogView, meters: Meters, ids: Sequence[str], period: Period
) -> list[list[SupplyPoint]]:
    """A place for each contract that a meter served in a period, or else one for itself alone."""
    served = [
        dict.fromkeys(
            held.contract
            for held, spell in services(meters, meter)
            if spell.meter == meter and spell.within(*period.instants(held.timezone))
        )
        for meter in ids
    ]
    contracts = load_contracts(log, (each for group in served for each in group))
    return [
        [
            SupplyPoint.of(meters, contract, days)
            for contract in map(contracts.__getitem__, group)
            if (days := period.clip(contract.start, contract.until))
        ]
        or [alone(meters[meter], period)]
        for meter, group in zip(ids, served, strict=True)
    ]


def alone(meter: Meter, period: Period) -> SupplyPoint:
    return SupplyPoint(None, meter.timezone or "UTC", period, in_service(meter))


def _with_exchanged(log: LogView, meter: str) -> list[str]:
    meter = identifier(meter, field="meter")
    meters = linked_meters(log, [meter])
    served = list(services(meters, known_meter(meters, meter).id))
    own = {held.contract for held, spell in served if spell.meter == meter}
    return list(dict.fromkeys([meter, *(s.meter for held, s in served if held.contract in own)]))


def _last_midnight(log: LogView, timezone: str) -> int:
    today = instant(int(log.log.clock().timestamp()), timezone).date()
    return Period(today, today + DAY).instants(timezone)[0]
