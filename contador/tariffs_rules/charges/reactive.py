"""Charges on reactive energy."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from contador.domain.core.errors import Invalid
from contador.domain.core.messages import message
from contador.domain.core.money import CENT, round_half_up
from contador.domain.metering.quantities import Quantities
from contador.tariffs_rules.charges.base import Charge, check_bands_known
from contador.tariffs_rules.conditions import TariffData
from contador.tariffs_rules.prices import Price
from contador.tariffs_rules.proration import MILLIONTH
from contador.tariffs_rules.worksheet import PERCENT, Worksheet

TENTH = Decimal("0.1")


class PowerFactor(Charge, frozen=True, kw_only=True, tag="power_factor.v1"):
    """CFE's surcharge below a threshold, and bonus above it, on the lines so far."""

    threshold_term: str = "power_factor_threshold"
    surcharge: Decimal = Decimal(60)
    highest_surcharge: Decimal = Decimal(120)
    bonus: Decimal = Decimal(25)
    highest_bonus: Decimal = Decimal("2.5")

    reads = ("kvarh",)

    def apply(self, sheet: Worksheet) -> None:
        measured = power_factor(sheet.bill_usage)
        if measured is None:
            return
        threshold = sheet.supply.terms.get(self.threshold_term)
        if threshold is None:
            raise Invalid("rules.term_not_given", term=self.threshold_term)
        is_surcharge = measured < threshold
        if is_surcharge:
            rate, cap = self.surcharge, self.highest_surcharge
            exact = rate * (threshold - measured) / measured if measured else cap
        else:
            rate, cap = self.bonus, self.highest_bonus
            exact = rate * (measured - threshold) / measured
        percent = round_half_up(min(exact, cap), TENTH)
        working = message(
            "rules.working.power_factor_surcharge"
            if is_surcharge
            else "rules.working.power_factor_bonus",
            measured=measured,
            rate=rate,
            threshold=threshold,
            cap=cap,
        )
        price = Price("", percent if is_surcharge else -percent)
        sheet.add(self, sheet.subtotal(), "%", price, factor=PERCENT, working=working)

    def term_types(self) -> dict[str, str]:
        return {self.threshold_term: "number"}


def power_factor(usage: Quantities) -> Decimal | None:
    """As a percentage with two decimals, or None if it was not measured or nothing was used."""
    if usage.power_factor is not None:
        return round_half_up(usage.power_factor, CENT)
    kvah = usage.kvah
    if usage.has("kvarh"):
        kvah = (usage.amount("kwh") ** 2 + usage.amount("kvarh") ** 2).sqrt()
    return round_half_up(100 * usage.amount("kwh") / kvah, CENT) if kvah else None


class ReactiveStep(TariffData, frozen=True, kw_only=True):
    below: Decimal
    price: str


class ReactiveEnergy(Charge, frozen=True, kw_only=True, tag="reactive.v1"):
    """In each of some bands, the kVArh above a percentage of the kWh.

    The price is that of the first step whose limit cos φ, to two decimals, is below. A `capacitive`
    charge is on negative kVArh.
    """

    bands: list[str]
    free_percent: Decimal
    steps: list[ReactiveStep]
    capacitive: bool = False

    reads = ("kvarh",)

    def apply(self, sheet: Worksheet) -> None:
        usage = sheet.bill_usage
        for band in self.bands if usage.has("kvarh") else ():
            kwh, kvarh = usage.amount("kwh", band), usage.amount("kvarh", band)
            excess = (-kvarh if self.capacitive else kvarh) - kwh * self.free_percent / 100
            if excess <= 0:
                continue
            cos_phi = round_half_up(kwh / (kwh**2 + kvarh**2).sqrt(), CENT)
            name = next((step.price for step in self.steps if cos_phi < step.below), None)
            if name is None:
                continue
            if sheet.supply.terms.get("whole_kvarh"):
                excess = round_half_up(excess, Decimal(1))
            if (days := sheet.supply.period.days) < sheet.bill_days:
                excess = round_half_up(excess * days / sheet.bill_days, MILLIONTH)
            parts = sheet.parts(name)
            shares = sheet.supply.proration.share(excess, [part.period.days for part in parts])
            working = message(
                "rules.working.reactive",
                kvarh=abs(kvarh),
                percent=self.free_percent,
                cos_phi=cos_phi,
            )
            for part, share in zip(parts, shares, strict=True):
                price = sheet.price(name, part)
                sheet.add(
                    self, share, "kVArh", price, period=part.period, band=band, working=working
                )

    def price_names(self, bands: Sequence[str], power_bands: Sequence[str]) -> list[str]:
        return [step.price for step in self.steps]

    def terms_priced(self) -> list[str]:
        return ["whole_kvarh"]

    def check(self, bands: Sequence[str], power_bands: Sequence[str]) -> None:
        check_bands_known(self.bands, bands)
        if any(step.below >= later.below for step, later in pairwise(self.steps)):
            raise Invalid("rules.steps_must_rise")
