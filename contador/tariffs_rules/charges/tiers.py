"""Tiers on energy and on monthly peaks, with ratchets, as the Utility Rate Database has them."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Literal

from contador.domain.core.errors import Invalid
from contador.domain.core.messages import message, suggest
from contador.domain.core.money import ONE, ZERO, round_half_up, trimmed
from contador.domain.core.periods import Period, add_months
from contador.tariffs_rules.charges.base import Charge, check_bands_known
from contador.tariffs_rules.charges.blocks import PriceBlock, check_blocks, fill
from contador.tariffs_rules.conditions import TariffData
from contador.tariffs_rules.proration import MILLIONTH, Part
from contador.tariffs_rules.supply import Supply
from contador.tariffs_rules.worksheet import Worksheet

_EVERY_MONTH = list(range(1, 13))
_TIER = message("rules.noun.tier")


class Tier(PriceBlock, frozen=True, kw_only=True, omit_defaults=True):
    """`up_to` is kWh a month or a day, and with `per_kw` for each kW of the month's peak."""

    per: Literal["month", "day"] = "month"
    per_kw: bool = False


class Ratchet(TariffData, frozen=True, kw_only=True):
    """At least `percent` of the highest peak of the last `months`, counting only `set_in`."""

    percent: Decimal
    months: int
    set_in: list[int] = []

    def floor_kw(self, sheet: Worksheet, month: Period) -> Decimal:
        since = add_months(month.start, -self.months)
        peaks = (
            prior.kw or ZERO
            for prior in sheet.history()
            if since < prior.period.until <= month.start
            and prior.period.start.month in (self.set_in or _EVERY_MONTH)
        )
        return trimmed(max(peaks, default=ZERO) * self.percent / 100)


class TieredEnergy(Charge, frozen=True, kw_only=True, tag="tiered_energy.v1"):
    """The energy of some bands, or of all. The tiers count the month's whole energy, and these
    bands take their share of each tier."""

    tiers: list[Tier]
    period: str | None = None
    bands: list[str] = []

    reads = ("kw",)

    def apply(self, sheet: Worksheet) -> None:
        parts = sheet.parts(*self.price_names((), ()))
        totals = sheet.shares("kwh", None, parts)
        own = [sheet.shares("kwh", band, parts) for band in self.bands] or [totals]
        for index, (part, total) in enumerate(zip(parts, totals, strict=True)):
            if not (kwh := sum((shares[index] for shares in own), ZERO)):
                continue
            limits = [self._limit(sheet, part, tier) for tier in self.tiers[:-1]]
            for number, name, in_tier in fill(self.tiers, total, limits):
                share = trimmed(round_half_up(in_tier * kwh / total, MILLIONTH))
                band = _line_band(self.period, number, self.tiers)
                sheet.add(
                    self, share, "kWh", sheet.price(name, part), period=part.period, band=band
                )

    def needs_demand(self, supply: Supply) -> bool:
        return any(tier.per_kw for tier in self.tiers)

    def _limit(self, sheet: Worksheet, part: Part, tier: Tier) -> Decimal:
        limit = (tier.up_to or ZERO) * (_peak_kw(sheet, part) if tier.per_kw else ONE)
        return limit * part.period.days if tier.per == "day" else part.months.of(limit)

    def price_names(self, bands: Sequence[str], power_bands: Sequence[str]) -> list[str]:
        return [tier.price for tier in self.tiers]

    def check(self, bands: Sequence[str], power_bands: Sequence[str]) -> None:
        check_bands_known(self.bands, bands)
        if len({(tier.per, tier.per_kw) for tier in self.tiers[:-1]}) > 1:
            raise Invalid("rules.tier_units_differ")
        check_blocks(self.tiers, _TIER)


class TieredDemand(Charge, frozen=True, kw_only=True, tag="tiered_demand.v1"):
    """Tiers on each month's peak: in one period of demand or over all, in some months or in all."""

    tiers: list[PriceBlock]
    period: str | None = None
    months: list[int] = []
    ratchet: Ratchet | None = None

    reads = ("kw",)

    @property
    def look_back_months(self) -> int:
        return self.ratchet.months if self.ratchet else 0

    def apply(self, sheet: Worksheet) -> None:
        supply = sheet.supply
        bands = supply.power_bands[self.period] if self.period else []
        for part in sheet.parts(*self.price_names((), ()), at=supply.period.month_starts()):
            if part.period.start.month not in (self.months or _EVERY_MONTH):
                continue
            if bands and not any(supply.has_band(band, part.period) for band in bands):
                continue
            kw, working = _peak_kw(sheet, part, self.period), None
            if (
                self.ratchet
                and (floor := self.ratchet.floor_kw(sheet, _month_of(sheet, part))) > kw
            ):
                working = message("rules.working.ratchet", percent=self.ratchet.percent, kw=kw)
                kw = floor
            limits = [tier.up_to or ZERO for tier in self.tiers[:-1]]
            for number, name, in_tier in fill(self.tiers, kw, limits):
                sheet.add(
                    self,
                    in_tier,
                    "kW",
                    sheet.price(name, part),
                    period=part.period,
                    factor=part.months,
                    band=_line_band(self.period, number, self.tiers),
                    working=working,
                )

    def price_names(self, bands: Sequence[str], power_bands: Sequence[str]) -> list[str]:
        return [tier.price for tier in self.tiers]

    def check(self, bands: Sequence[str], power_bands: Sequence[str]) -> None:
        if self.period and self.period not in power_bands:
            hint = suggest(self.period, power_bands)
            raise Invalid("rules.unknown_power_band", band=self.period, hint=hint)
        if self.ratchet and (self.period or not 1 <= self.ratchet.months <= 60):
            raise Invalid("rules.bad_ratchet")
        check_blocks(self.tiers, _TIER)


def _month_of(sheet: Worksheet, part: Part) -> Period:
    return next(month for month in sheet.months() if part.period.start < month.until)


def _peak_kw(sheet: Worksheet, part: Part, band: str | None = None) -> Decimal:
    """The peak of the month that a part belongs to."""
    sheet.demand_kw(band)  # For its note, and its refusal if demand was not measured.
    stretches = sheet.bill_usage.touching(_month_of(sheet, part))
    return max(stretch.amount("kw", band) for stretch in stretches)


def _line_band(period: str | None, number: int, tiers: Sequence[PriceBlock]) -> str | None:
    if len(tiers) == 1:
        return period or None
    return f"{period} tier {number}" if period else f"tier {number}"
