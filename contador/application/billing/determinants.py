"""The quantities that contracts are billed on, from what their meters recorded."""

from collections.abc import Sequence

from contador.adapters.log.estimates import stored_reviews, stored_settings
from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView
from contador.application.billing.holds import (
    at_the_mean,
    check_not_held,
    earlier_bills,
    may_deviate,
)
from contador.application.metering.sources import BillingDeterminants, measured_use
from contador.application.metering.supply_points import SupplyPoint
from contador.domain.contracts.accounts import Contract
from contador.domain.core.errors import ContadorError, MissingReadings
from contador.domain.core.periods import Period
from contador.tariffs_rules.plan import Plan

__all__ = ["BillingDeterminants", "metered_use"]


def metered_use(
    log: LogView, supplies: Sequence[tuple[Contract, list[Plan]]]
) -> list[BillingDeterminants | ContadorError]:
    """For each contract and its consecutive plans, the use or the reason why it is not known."""
    meters = linked_meters(log, (contract.meter for contract, _ in supplies))
    placed = [
        (SupplyPoint.of(meters, contract, _days(plans)), plans) for contract, plans in supplies
    ]
    found, settings = measured_use(log, meters, placed), stored_settings(log)

    places = [place for place, _ in placed]
    colombian = [index for index, (_, plans) in enumerate(placed) if may_deviate(plans)]
    bills = earlier_bills(log, [places[index] for index in colombian], settings.deviation_bills)
    earlier = {index: each for index, each in zip(colombian, bills, strict=True) if each}
    reviewed = places if settings.hold_bills else [places[index] for index in earlier]
    reviews = stored_reviews(log, (spell.meter for place in reviewed for spell in place.spells))

    for index, (place, use) in enumerate(zip(places, found, strict=True)):
        try:
            if not place.history:
                raise MissingReadings(
                    f"Meter {supplies[index][0].meter} was removed before this contract began. "
                    "If it is back in service, record that with: contador meter install"
                )
            if settings.hold_bills:
                check_not_held(place, reviews)
            if index in earlier and isinstance(use, BillingDeterminants):
                found[index] = at_the_mean(place, use, earlier[index], reviews, settings)
        except ContadorError as error:
            found[index] = error
    return found


def _days(plans: Sequence[Plan]) -> Period:
    return Period(plans[0].supply.period.start, plans[-1].supply.period.until)
