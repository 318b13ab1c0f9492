"""Top-ups to a minimum."""

from calendar import isleap
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Literal

from contador.domain.core.messages import message
from contador.domain.core.money import ONE, ZERO, round_half_up
from contador.domain.core.periods import Period
from contador.tariffs_rules.charges.base import Charge
from contador.tariffs_rules.prices import Price
from contador.tariffs_rules.proration import Part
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
            for part in parts:
                if month.start <= part.period.start < month.until:
                    floor += self._floor_of(sheet, part, units)
            floor = round_half_up(floor, sheet.supply.rounding)
            so_far = sheet.subtotal(self.of, days=month)
            if floor > so_far:
                working = message(
                    "rules.working.daily_minimum"
                    if self.per == "day"
                    else "rules.working.monthly_minimum",
                    so_far=so_far,
                    floor=floor,
                    units=units,
                    price=self.price,
                )
                sheet.add(
                    self, ONE, "bill", Price("", floor - so_far), period=month, working=working
                )

    def _floor_of(self, sheet: Worksheet, part: Part, units: Decimal) -> Decimal:
        price = sheet.price(self.price, part)
        sheet.rely_on(price)
        rate = units * price.value
        return rate * part.period.days if self.per == "day" else part.months.of(rate)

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
            billed = [prior for prior in sheet.history() if prior.period.start.year == year]
            year_days = 365 + isleap(year)
            days = min(sum(prior.period.days for prior in billed), year_days)
            price = sheet.supply.prices.on(self.price, date(year, 12, 31))
            sheet.rely_on(price)
            floor = round_half_up(price.value * days / year_days, sheet.supply.rounding)
            so_far = sum((prior.amount for prior in billed), ZERO)
            if floor > so_far:
                december = Period(max(date(year, 12, 1), period.start), date(year + 1, 1, 1))
                working = message(
                    "rules.working.yearly_minimum",
                    so_far=so_far,
                    floor=floor,
                    price=price.value,
                    count=days,
                )
                sheet.add(
                    self, ONE, "bill", Price("", floor - so_far), period=december, working=working
                )

    def price_names(self, bands: Sequence[str], power_bands: Sequence[str]) -> list[str]:
        return [self.price]
