"""Tiers on energy and on monthly peaks, with ratchets, as the Utility Rate Database has them."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Literal

from contador.domain.core.errors import Invalid, suggest
from contador.domain.core.money import ONE, ZERO, round_half_up, trimmed
from contador.domain.core.periods import Period, add_months
from contador.tariffs_rules.charges.base import Charge
from contador.tariffs_rules.charges.blocks import PriceBlock, check_blocks, fill
from contador.tariffs_rules.conditions import Data
from contador.tariffs_rules.proration import MILLIONTH, Part
from contador.tariffs_rules.worksheet import Worksheet

_EVERY_MONTH = list(range(1, 13))


class Tier(PriceBlock, frozen=True, kw_only=True, omit_defaults=True):
    """`up_to` is kWh a month or a day, and with `per_kw` for each kW of the month's peak."""

    per: Literal["month", "day"] = "month"
    per_kw: bool = False


class Ratchet(Data, frozen=True, kw_only=True):
    """At least `percent` of the highest peak of the last `months`, counting only `set_in`."""

    percent: Decimal
    months: int
    set_in: list[int] = []

    def floor_kw(self, sheet: Worksheet, month: Period) -> Decimal:
        since = add_months(month.start, -self.months)
        peaks = (
            each.kw or ZERO
            for each in sheet.history()
            if since < each.period.until <= month.start
            and each.period.start.month in (self.set_in or _EVERY_MONTH)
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
            if not (kwh := sum((each[index] for each in own), ZERO)):
                continue
            limits = [self._limit(sheet, part, tier) for tier in self.tiers[:-1]]
            for number, name, in_tier in fill(self.tiers, total, limits):
                share = trimmed(round_half_up(in_tier * kwh / total, MILLIONTH))
                band = _line_band(self.period, number, self.tiers)
                sheet.add(
                    self, share, "kWh", sheet.price(name, part), period=part.period, band=band
                )

    def _limit(self, sheet: Worksheet, part: Part, tier: Tier) -> Decimal:
        limit = (tier.up_to or ZERO) * (_peak_kw(sheet, part)[0] if tier.per_kw else ONE)
        return limit * part.period.days if tier.per == "day" else part.months.of(limit)

    def price_names(self, bands: Sequence[str], power_bands: Sequence[str]) -> list[str]:
        return [each.price for each in self.tiers]

    def check(self, bands: Sequence[str], power_bands: Sequence[str]) -> None:
        for band in set(self.bands).difference(bands):
            raise Invalid(f'"{band}" is no band. {suggest(band, bands)}')
        if len({(each.per, each.per_kw) for each in self.tiers[:-1]}) > 1:
            raise Invalid("Its tiers must all count in the same unit.")
        check_blocks(self.tiers, "tier")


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
            (kw, month), working = _peak_kw(sheet, part, self.period), None
            if self.ratchet and (floor := self.ratchet.floor_kw(sheet, month)) > kw:
                working = f"{self.ratchet.percent}% of an earlier peak, above the {kw:f} kW reached"
                kw = floor
            limits = [each.up_to or ZERO for each in self.tiers[:-1]]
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
        return [each.price for each in self.tiers]

    def check(self, bands: Sequence[str], power_bands: Sequence[str]) -> None:
        if self.period and self.period not in power_bands:
            raise Invalid(f'"{self.period}" is no period. {suggest(self.period, power_bands)}')
        if self.ratchet and (self.period or not 1 <= self.ratchet.months <= 60):
            raise Invalid("A ratchet is on the peak of all hours, over 1 to 60 months.")
        check_blocks(self.tiers, "tier")


def _peak_kw(sheet: Worksheet, part: Part, band: str | None = None) -> tuple[Decimal, Period]:
    """The peak of the month that a part belongs to, and that month."""
    sheet.demand_kw(band)
    month = next(each for each in sheet.months() if part.period.start < each.until)
    return max(each.amount("kw", band) for each in sheet.usage.touching(month)), month


def _line_band(period: str | None, number: int, tiers: Sequence[PriceBlock]) -> str | None:
    return " ".join(filter(None, (period, f"tier {number}" * (len(tiers) > 1)))) or None
