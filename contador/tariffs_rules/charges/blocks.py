"""Energy in blocks, each at its own price."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from contador.domain.core.errors import Invalid
from contador.domain.core.money import ZERO, round_half_up, trimmed
from contador.domain.core.periods import Period
from contador.tariffs_rules.charges.base import Charge, by_band, names_of
from contador.tariffs_rules.conditions import Data
from contador.tariffs_rules.proration import MILLIONTH, Part, is_summer
from contador.tariffs_rules.supply import Supply
from contador.tariffs_rules.worksheet import Worksheet


class PriceBlock(Data, frozen=True, kw_only=True, omit_defaults=True):
    """Up to so much, counted from zero. A `start` may be given, and must meet the block before."""

    price: str
    start: Decimal | None = None
    up_to: Decimal | None = None


class FilledBlock(NamedTuple):
    number: int
    price: str
    quantity: Decimal


def fill(
    blocks: Sequence[PriceBlock], total: Decimal, limits: Sequence[Decimal]
) -> Iterator[FilledBlock]:
    """What falls in each block that is reached. `limits` are where all but the last one end."""
    below = ZERO
    for number, (block, limit) in enumerate(zip(blocks, [*limits, total], strict=True), 1):
        top = max(min(limit, total), below)
        if top > below or (number == 1 and not total):
            yield FilledBlock(number, block.price, trimmed(top - below))
        below = top


def monthly_limits(blocks: Sequence[PriceBlock], part: Part) -> list[Decimal]:
    return [round_half_up(part.months.of(each.up_to or ZERO), MILLIONTH) for each in blocks[:-1]]


def check_blocks(blocks: Sequence[PriceBlock], name: str = "block") -> None:
    """Refuse a gap or an overlap, and say where it is."""
    if not blocks:
        raise Invalid(f"It needs at least one {name}.")
    reached = ZERO
    for number, block in enumerate(blocks, 1):
        place = f"{name} {number}"
        if block.start is not None and block.start != reached:
            fault = "a gap" if block.start > reached else "an overlap"
            raise Invalid(f"There is {fault} between {reached} and {block.start}, at {place}.")
        if block.up_to is None:
            if number < len(blocks):
                raise Invalid(f"There is an overlap: {place} has no end, but another follows it.")
        elif block.up_to <= reached:
            raise Invalid(
                f"There is an overlap: {place} ends at {block.up_to}, not past {reached}."
            )
        elif number == len(blocks):
            raise Invalid(f"There is a gap above {block.up_to}: the last {name} must have no end.")
        reached = block.up_to or reached


class Blocks(Charge, frozen=True, kw_only=True, tag="blocks.v1"):
    """Blocks of kWh a month. They are added unrounded and rounded once, and the lines add up."""

    blocks: list[PriceBlock]
    summer: list[PriceBlock] = []
    minimum_kwh: Decimal = ZERO

    def apply(self, sheet: Worksheet) -> None:
        parts = sheet.seasonal_parts(*self.price_names((), ()))
        shares, working = sheet.shares("kwh", None, parts), None
        regular = sheet.parts()
        minimums = [round_half_up(each.months.of(self.minimum_kwh), MILLIONTH) for each in regular]
        if sum(shares) < sum(minimums):
            working = f"the minimum of {self.minimum_kwh} kWh a month"
            days = [each.period.days for each in parts]
            shared = sheet.supply.proration.share(sum(minimums, ZERO), days)
            shares = minimums if regular == parts else shared
        exact = billed = ZERO
        for part, kwh in zip(parts, shares, strict=True):
            summer = bool(self.summer) and is_summer(part.price_day, sheet.supply.terms)
            blocks = self.summer if summer else self.blocks
            for number, name, quantity in fill(blocks, kwh, monthly_limits(blocks, part)):
                price = sheet.price(name, part)
                exact += quantity * price.value
                amount = round_half_up(exact, sheet.supply.rounding) - billed
                billed += amount
                carried = amount != round_half_up(quantity * price.value, sheet.supply.rounding)
                sheet.add(
                    self,
                    quantity,
                    "kWh",
                    price,
                    period=part.period,
                    band=f"{'summer' if summer else 'block'} {number}",
                    working=working or ("the blocks are rounded together" if carried else None),
                    amount=amount,
                )

    def price_names(self, bands: Sequence[str], power_bands: Sequence[str]) -> list[str]:
        return [each.price for each in (*self.blocks, *self.summer)]

    def needs(self, supply: Supply, month: Period) -> list[str]:
        summer = self.summer and is_summer(month.start, supply.terms)
        return [each.price for each in (self.summer if summer else self.blocks)]

    def term_types(self) -> dict[str, str]:
        return {"summer_starts": "whole"} if self.summer else {}

    def check(self, bands: Sequence[str], power_bands: Sequence[str]) -> None:
        check_blocks(self.blocks)
        if self.summer:
            check_blocks(self.summer, "summer block")


class Quota(Charge, frozen=True, kw_only=True, tag="quota.v1"):
    """Energy at `price` up to the contract's quota for the calendar year, and then in `blocks`.

    Earlier use on the tariffs in `counts` comes off the quota. Bands share what is left in
    proportion to their energy.
    """

    price: str
    blocks: list[PriceBlock]
    counts: list[str]

    @property
    def look_back_months(self) -> int:
        return 12

    def apply(self, sheet: Worksheet) -> None:
        supply, quota = sheet.supply, sheet.supply.terms.get("quota_kwh")
        if quota is None:
            sheet.note("No quota_kwh is given, so all the energy was taken to be within the quota.")
        used: dict[int, Decimal] = {}
        for each in sheet.usage.earlier:
            if each.tariff in self.counts:
                used[each.period.start.year] = used.get(each.period.start.year, ZERO) + each.kwh
        parts = sheet.parts(*self.price_names(supply.bands, ()), at=supply.period.month_starts())
        bands = {
            key: sheet.shares("kwh", key[0], parts) for key in by_band(self.price, supply.bands)
        }
        for index, part in enumerate(parts):
            kwh, year = sum((each[index] for each in bands.values()), ZERO), part.period.start.year
            left = kwh if quota is None else max(quota - used.get(year, ZERO), ZERO)
            used[year], beyond = used.get(year, ZERO) + kwh, kwh
            working = None if quota is None else f"{left:,f} kWh of the quota were left"
            for (band, name), shares in bands.items():
                within = (
                    shares[index]
                    if kwh <= left
                    else round_half_up(shares[index] * left / kwh, MILLIONTH)
                )
                beyond -= within
                if within:
                    price = sheet.price(name, part)
                    sheet.add(
                        self,
                        trimmed(within),
                        "kWh",
                        price,
                        period=part.period,
                        band=band,
                        working=working,
                    )
            if kwh > left:
                for number, name, quantity in fill(
                    self.blocks, beyond, monthly_limits(self.blocks, part)
                ):
                    price, band = sheet.price(name, part), f"block {number}"
                    sheet.add(
                        self,
                        quantity,
                        "kWh",
                        price,
                        period=part.period,
                        band=band,
                        working="beyond the quota",
                    )

    def price_names(self, bands: Sequence[str], power_bands: Sequence[str]) -> list[str]:
        return [*names_of(self.price, bands), *(each.price for each in self.blocks)]

    def needs(self, supply: Supply, month: Period) -> list[str]:
        return names_of(self.price, supply.bands)

    def term_types(self) -> dict[str, str]:
        return {"quota_kwh": "number"}

    def check(self, bands: Sequence[str], power_bands: Sequence[str]) -> None:
        check_blocks(self.blocks)
