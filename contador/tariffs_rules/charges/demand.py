"""Charges on the highest demand of a period."""

from collections.abc import Sequence
from decimal import Decimal
from math import ceil

from contador.domain.core.errors import Invalid, suggest
from contador.domain.core.money import ONE, ZERO
from contador.domain.core.periods import Period
from contador.tariffs_rules.charges.base import Charge
from contador.tariffs_rules.worksheet import Worksheet

_HOURLY_BANDS = ("base", "intermedio", "punta")


class CappedDemand(Charge, frozen=True, kw_only=True, tag="capped_demand.v1"):
    """The measured demand, but no more than the period's energy implies at a load factor.

    `demand` is `highest`, a band, or `none`. Where there is none, or the season lacks that band,
    the implied demand is billed even if it is above the measured one.
    """

    price: str
    load_factor: Decimal
    demand: str = "highest"

    reads = ("kw",)

    def apply(self, sheet: Worksheet) -> None:
        kwh, days = sheet.kwh, sheet.supply.period.days
        implied_kw = ceil(kwh / (24 * days * self.load_factor))
        implied = f"{implied_kw} kW from kWh / (24 × {days} days × {self.load_factor})"
        for part in sheet.parts(self.price):
            kw, working = implied_kw, implied
            if (measured_kw := self._measured_kw(sheet, part.period)) is not None:
                kw = min(measured_kw, implied_kw)
                working = f"the lower of {measured_kw} kW, the {self.demand} demand, and {implied}"
            price = sheet.price(self.price, part)
            sheet.add(
                self,
                Decimal(kw),
                "kW",
                price,
                period=part.period,
                factor=part.months,
                working=working,
            )

    def _measured_kw(self, sheet: Worksheet, days: Period) -> int | None:
        if self.demand == "highest":
            return ceil(sheet.demand_kw())
        if self.demand != "none" and sheet.supply.has_band(self.demand, days):
            return ceil(sheet.demand_kw(self.demand))
        return None

    def price_names(self, bands: Sequence[str], power_bands: Sequence[str]) -> list[str]:
        return [self.price]

    def check(self, bands: Sequence[str], power_bands: Sequence[str]) -> None:
        if not 0 < self.load_factor <= 1:
            raise Invalid("Its load_factor must be above 0 and at most 1.")
        if self.demand not in (choices := ["highest", "none", *bands]):
            raise Invalid(f'"{self.demand}" is no demand. {suggest(self.demand, choices)}')


class DemandCharge(Charge, frozen=True, kw_only=True, tag="demand.v1"):
    """A price a month on the highest demand, raised to a whole kW, or on the kW in a term."""

    price: str
    term: str | None = None

    reads = ("kw",)

    def apply(self, sheet: Worksheet) -> None:
        terms = sheet.supply.terms
        kw = terms.get(self.term, ZERO) if self.term else Decimal(ceil(sheet.demand_kw()))
        for part in sheet.parts(self.price):
            price = sheet.price(self.price, part)
            sheet.add(self, kw, "kW", price, period=part.period, factor=part.months)

    def price_names(self, bands: Sequence[str], power_bands: Sequence[str]) -> list[str]:
        return [self.price]

    def term_types(self) -> dict[str, str]:
        return {self.term: "number"} if self.term else {}


class BillableDemand(Charge, frozen=True, kw_only=True, tag="billable_demand.v1"):
    """CFE's billable demand before 2018: all of punta's, and a part of what the others add."""

    price: str

    reads = ("kw",)

    def apply(self, sheet: Worksheet) -> None:
        base, intermedio, punta = map(sheet.demand_kw, _HOURLY_BANDS)
        over_punta, over_both = (
            max(intermedio - punta, ZERO),
            max(base - max(punta, intermedio), ZERO),
        )
        for part in sheet.parts(self.price, "fri", "frb"):
            price, fri, frb = (sheet.price(name, part) for name in (self.price, "fri", "frb"))
            sheet.rely_on(fri)
            sheet.rely_on(frb)
            sheet.add(
                self,
                Decimal(ceil(punta + fri.value * over_punta + frb.value * over_both)),
                "kW",
                price,
                period=part.period,
                factor=part.months,
                working=f"{punta:f} + {fri.value} × {over_punta:f} + {frb.value} × {over_both:f}",
            )

    def price_names(self, bands: Sequence[str], power_bands: Sequence[str]) -> list[str]:
        return [self.price, "fri", "frb"]

    def check(self, bands: Sequence[str], power_bands: Sequence[str]) -> None:
        if set(power_bands) != set(_HOURLY_BANDS):
            raise Invalid(f"It needs the bands {', '.join(_HOURLY_BANDS)}.")


class ManagedDemand(Charge, frozen=True, kw_only=True, tag="managed_demand.v1"):
    """The highest demand, scaled by the factor in a term unless it occurred in the peak band."""

    price: str
    peak_band: str
    factor_term: str

    reads = ("kw",)

    def apply(self, sheet: Worksheet) -> None:
        kw = sheet.demand_kw()
        in_peak = sheet.demand_kw(self.peak_band) == kw
        scale = ONE if in_peak else sheet.supply.terms.get(self.factor_term, ONE)
        working = f"the highest demand was {'in' if in_peak else 'outside'} {self.peak_band}"
        for part in sheet.parts(self.price):
            factor = part.months._replace(times=part.months.times * scale)
            price = sheet.price(self.price, part)
            sheet.add(self, kw, "kW", price, period=part.period, factor=factor, working=working)

    def price_names(self, bands: Sequence[str], power_bands: Sequence[str]) -> list[str]:
        return [self.price]

    def term_types(self) -> dict[str, str]:
        return {self.factor_term: "number"}

    def check(self, bands: Sequence[str], power_bands: Sequence[str]) -> None:
        if self.peak_band not in power_bands:
            raise Invalid(f'"{self.peak_band}" is no band. {suggest(self.peak_band, power_bands)}')
