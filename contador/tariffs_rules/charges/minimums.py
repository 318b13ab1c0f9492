"""Top-ups to a minimum."""

from calendar import isleap
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Literal

from contador.domain.core.money import ONE, ZERO, round_half_up
from contador.domain.core.periods import Period
from contador.tariffs_rules.charges.base import Charge
from contador.tariffs_rules.prices import Price
from contador.tariffs_rules.worksheet import Worksheet


class Minimum(Charge, frozen=True, kw_only=True, tag="minimum.v1"):
    """Tops up the lines so far, or those in `of`, to `times` a price for each month or day, and
    with `times_term` for each unit of that term too."""

    price: str
    times: Decimal = ONE
    times_term: str | None = None
    per: Literal["month", "day"] = "month"
    of: list[str] = []

    def apply(self, sheet: Worksheet) -> None:
        units = self.times * (
            sheet.supply.terms.get(self.times_term, ZERO) if self.times_term else 1
        )
        parts = sheet.parts(self.price)
        for month in sheet.months() if len(parts) > 1 else [sheet.supply.period]:
            floor = ZERO
            for part in (each for each in parts if month.start <= each.period.start < month.until):
                price = sheet.price(self.price, part)
                sheet.rely_on(price)
                each = units * price.value
                floor += each * part.period.days if self.per == "day" else part.months.of(each)
            rule = f"{units:f} × the price of {self.price} a {self.per}"
            _top_up(self, sheet, month, floor, sheet.subtotal(self.of, days=month), rule)

    def price_names(self, bands: Sequence[str], power_bands: Sequence[str]) -> list[str]:
        return [self.price]

    def term_types(self) -> dict[str, str]:
        return {self.times_term: "number"} if self.times_term else {}

    def codes_read(self) -> list[str]:
        return self.of


class YearlyMinimum(Charge, frozen=True, kw_only=True, tag="yearly_minimum.v1"):
    """On a calendar year's last bill, tops up the days billed to their share of a price."""

    price: str

    @property
    def look_back_months(self) -> int:
        return 12

    def apply(self, sheet: Worksheet) -> None:
        period = sheet.supply.period
        for year in range(period.start.year, period.until.year):
            billed = [each for each in sheet.history() if each.period.start.year == year]
            days = min(sum(each.period.days for each in billed), whole := 365 + isleap(year))
            price = sheet.supply.prices.on(self.price, date(year, 12, 31))
            sheet.rely_on(price)
            december = Period(max(date(year, 12, 1), period.start), date(year + 1, 1, 1))
            so_far = sum((each.amount for each in billed), ZERO)
            rule = f"{price.value} a year, for {days} days"
            _top_up(self, sheet, december, price.value * days / whole, so_far, rule)

    def price_names(self, bands: Sequence[str], power_bands: Sequence[str]) -> list[str]:
        return [self.price]


def _top_up(
    charge: Charge, sheet: Worksheet, days: Period, floor: Decimal, so_far: Decimal, rule: str
) -> None:
    floor = round_half_up(floor, sheet.supply.rounding)
    if floor > so_far:
        working = f"from {so_far:,f} up to {floor:,f}, which is {rule}"
        sheet.add(charge, ONE, "bill", Price("", floor - so_far), period=days, working=working)
