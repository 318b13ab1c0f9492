"""What a poor power factor costs, and the capacitors that would remove the charge."""

from collections.abc import Collection, Sequence
from decimal import ROUND_CEILING, Decimal, localcontext

from msgspec import Struct, structs

from contador.domain.core.errors import Invalid, MissingReadings
from contador.domain.core.money import ARITHMETIC, CENT, ZERO, round_half_up
from contador.domain.core.periods import Period
from contador.domain.metering.quantities import Quantities, Stretch
from contador.tariffs_rules.charges.reactive import TENTH, PowerFactor, ReactiveEnergy, power_factor
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.pricing import price


class PowerFactorMonth(Struct, frozen=True, kw_only=True):
    """What one bill was charged for its power factor, and what would have removed the charge.

    `charge` is the bill's own lines for it, and `saving` what the total would fall by.
    `kvar` corrects the highest demand, as a bank is usually sized. `steady_kvar` would do if it
    were in use in every hour of the period, so no smaller bank can.
    """

    period: Period
    power_factor: Decimal | None
    target: Decimal
    charge: Decimal
    saving: Decimal
    kvarh: Decimal
    kvar: Decimal
    steady_kvar: Decimal


class PowerFactorAdvice(Struct, frozen=True, kw_only=True):
    """The sums of the months' costs, and the most that any of them needs."""

    currency: str
    charge: Decimal
    saving: Decimal
    kvar: Decimal
    steady_kvar: Decimal
    months: list[PowerFactorMonth]


def power_factor_advice(plans: Sequence[Plan], use: Sequence[Quantities]) -> PowerFactorAdvice:
    with localcontext(ARITHMETIC):
        months = [_month(plan, usage) for plan, usage in zip(plans, use, strict=True)]
        return PowerFactorAdvice(
            currency=plans[0].definition.currency,
            charge=sum((month.charge for month in months), ZERO),
            saving=sum((month.saving for month in months), ZERO),
            kvar=max(month.kvar for month in months),
            steady_kvar=max(month.steady_kvar for month in months),
            months=months,
        )


def _month(plan: Plan, usage: Quantities) -> PowerFactorMonth:
    supply = plan.supply
    charges = (
        charge for charge in plan.charges if isinstance(charge, PowerFactor | ReactiveEnergy)
    )
    if (charge := next(charges, None)) is None:
        raise Invalid("rules.advice.no_power_factor_charge", tariff=supply.tariff, field="tariff")
    measured = power_factor(usage)
    if measured is None and usage.amount("kwh"):
        raise MissingReadings("rules.advice.no_reactive_energy", period=supply.period)
    bill = price([(plan, usage)])
    lines = [line for line in bill.lines if line.code == charge.code and line.amount > 0]

    # For each band that is charged: the kVArh that there are, and that there may be, for each kWh.
    tangents: dict[str | None, tuple[Decimal, Decimal]] = {}
    if isinstance(charge, PowerFactor):
        target = supply.terms[charge.threshold_term]
        corrected = structs.replace(usage, power_factor=target) if lines else usage
        if lines and measured and (kwh := usage.amount("kwh")):
            now = abs(usage.amount("kvarh")) / kwh if usage.has("kvarh") else _tangent(measured)
            tangents[None] = now, _tangent(target)
    else:
        target, free = 100 * charge.steps[-1].below, charge.free_percent / 100
        bands = {line.band for line in lines}.intersection(charge.bands)
        for band in bands:
            if kwh := usage.amount("kwh", band):
                tangents[band] = usage.amount("kvarh", band) / kwh, free
        cleared = [_without_kvarh(stretch, bands) for stretch in usage.stretches]
        corrected = structs.replace(usage, stretches=cleared)

    extra = {band: now - wanted for band, (now, wanted) in tangents.items()}
    kvarh = sum((usage.amount("kwh", band) * ratio for band, ratio in extra.items()), ZERO)
    steady = kvarh / (24 * supply.period.days)
    at_peak = [usage.amount("kw", band) * ratio for band, ratio in extra.items() if usage.has("kw")]
    return PowerFactorMonth(
        period=supply.period,
        power_factor=measured,
        target=round_half_up(target, CENT),
        charge=sum((line.amount for line in lines), round_half_up(ZERO, supply.rounding)),
        saving=bill.total - price([(plan, corrected)]).total,
        kvarh=round_half_up(kvarh, TENTH),
        kvar=max([steady, *at_peak]).quantize(TENTH, ROUND_CEILING),
        steady_kvar=steady.quantize(TENTH, ROUND_CEILING),
    )


def _without_kvarh(stretch: Stretch, bands: Collection[str | None]) -> Stretch:
    kept = {band: kvarh for band, kvarh in (stretch.kvarh or {}).items() if band not in bands}
    return structs.replace(stretch, kvarh=kept)


def _tangent(power_factor_percent: Decimal) -> Decimal:
    return (100**2 - power_factor_percent**2).sqrt() / power_factor_percent
