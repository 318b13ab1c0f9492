"""What reviews do to bills: an open one may hold a bill back, and Colombia's changes its use."""

from collections.abc import Mapping, Sequence

from contador.adapters.log.store import LogView
from contador.application.billing.bills import IssuedBill, find_bills
from contador.application.metering.sources import BillingDeterminants
from contador.application.metering.supply_points import SupplyPoint
from contador.domain.billing.bills import billing_stream, live_claims
from contador.domain.billing.deviation import MARKET, Deviation, deviation, kwh_of, reduced_to
from contador.domain.core.errors import Conflict
from contador.domain.metering.validation.events import ReadingCheck
from contador.domain.metering.validation.reviews import Reviews
from contador.domain.metering.validation.settings import ValidationSettings
from contador.domain.tariffs.revisions import market_of
from contador.tariffs_rules.plan import Plan


def may_deviate(plans: Sequence[Plan]) -> bool:
    return market_of(plans[-1].supply.tariff) == MARKET


def earlier_bills(
    log: LogView, places: Sequence[SupplyPoint], count: int
) -> list[list[IssuedBill]]:
    """The last live bills of each place's contract before its period, if it has so many."""
    streams = [billing_stream(each.contract.id if each.contract else "") for each in places]
    histories, numbers = log.streams(streams), []
    for place, stream in zip(places, streams, strict=True):
        claims = live_claims(histories[stream])
        before = [each.number for each in claims if each.period.until <= place.period.start]
        numbers.append(before[-count:] if len(before) >= count else [])
    bills = find_bills(log, [number for group in numbers for number in group])
    return [[bills[number] for number in group] for group in numbers]


def deviation_of(
    place: SupplyPoint,
    use: BillingDeterminants,
    earlier: Sequence[IssuedBill],
    settings: ValidationSettings,
) -> Deviation | None:
    bills = [each.event.bill for each in earlier]
    return deviation(kwh_of(use.quantities), place.period, place.timezone, bills, settings)


def at_the_mean(
    place: SupplyPoint,
    use: BillingDeterminants,
    earlier: Sequence[IssuedBill],
    reviews: Mapping[str, Reviews],
    settings: ValidationSettings,
) -> BillingDeterminants:
    if (found := deviation_of(place, use, earlier, settings)) is None:
        return use
    if accepted := reviews[place.spells[-1].meter].accepting(found.suspect):
        note = found.note(checked=True)
        return BillingDeterminants(
            use.quantities, sorted([*use.positions, accepted.position]), [*use.notes, note]
        )
    note = found.note(checked=False)
    positions = sorted([*use.positions, *(each.position for each in earlier)])
    return BillingDeterminants(
        reduced_to(found.mean_kwh, use.quantities), positions, [*use.notes, note]
    )


def check_not_held(place: SupplyPoint, reviews: Mapping[str, Reviews]) -> None:
    """A gap stops a bill by itself, and a deviation has its own rule."""
    for spell in place.spells:
        for each in reviews[spell.meter].open(spell.start, spell.end):
            if each.suspect.check not in (ReadingCheck.GAP, ReadingCheck.DEVIATION):
                raise Conflict(
                    "metering.review_holds_bill", review=each.id, cause=each.suspect.message
                )
