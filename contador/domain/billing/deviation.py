"""Colombia's significant deviation (CREG 105 007 of 2024)."""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple

from msgspec import structs

from contador.domain.billing.bills import Bill
from contador.domain.core.money import ARITHMETIC, CENT, ZERO, round_half_up, trimmed
from contador.domain.core.periods import Period
from contador.domain.metering.quantities import Quantities
from contador.domain.metering.validation.events import ReadingCheck, Suspect
from contador.domain.metering.validation.settings import ValidationSettings

MARKET = "co"
_DAYS = 30
_MILLIONTH = Decimal("0.000001")


class Deviation(NamedTuple):
    """`mean_kwh` is the earlier bills' mean, for as many days as the period has."""

    suspect: Suspect
    mean_kwh: Decimal


def deviation(
    kwh: Decimal,
    period: Period,
    timezone: str,
    earlier: Sequence[Bill],
    settings: ValidationSettings,
) -> Deviation | None:
    """A contract with fewer earlier bills than the rule asks for has no deviation."""
    count = settings.deviation_bills
    if len(earlier) < count:
        return None
    with localcontext(ARITHMETIC):
        scaled = [
            kwh_of([each.quantities for each in bill.sections]) * _DAYS / bill.period.days
            for bill in earlier[-count:]
        ]
        mean = sum(scaled, ZERO) / count
        squares = sum(((each - mean) ** 2 for each in scaled), ZERO)
        limit = (
            mean
            + settings.deviation_sds * (squares / (count - settings.deviation_sample_sd)).sqrt()
        )
        mean_kwh, limit_kwh = (
            trimmed(round_half_up(each * period.days / _DAYS, _MILLIONTH)) for each in (mean, limit)
        )
    if kwh <= limit_kwh:
        return None
    message = (
        f"Significant deviation: {kwh:,f} kWh were measured, and the last {count} bills set a "
        f"limit of {round_half_up(limit_kwh, CENT):,f} kWh."
    )
    return Deviation(
        Suspect(ReadingCheck.DEVIATION, *period.instants(timezone), kwh, message), mean_kwh
    )


def kwh_of(quantities: Sequence[Quantities]) -> Decimal:
    with localcontext(ARITHMETIC):
        return trimmed(sum((each.amount("kwh") for each in quantities), ZERO))


def reduced_to(kwh: Decimal, quantities: Sequence[Quantities]) -> list[Quantities]:
    """The same quantities with less energy in every band and stretch, and `kwh` in all."""
    whole, passed, given = kwh_of(quantities), ZERO, ZERO

    def share(value: Decimal) -> Decimal:
        nonlocal passed, given
        passed += value
        before, given = given, round_half_up(kwh * passed / whole, _MILLIONTH)
        return trimmed(given - before)

    with localcontext(ARITHMETIC):
        return [
            structs.replace(
                each,
                stretches=[
                    structs.replace(part, kwh={band: share(v) for band, v in part.kwh.items()})
                    for part in each.stretches
                ],
            )
            for each in quantities
        ]
