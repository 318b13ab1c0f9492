"""What reviews do to bills: an open one may hold a bill back, and Colombia's changes its use."""

from collections.abc import Iterable, Mapping, Sequence

from contador.adapters.log.estimates import stored_reviews
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.billing.bills import IssuedBill, find_bills
from contador.application.metering.findings import Findings
from contador.application.metering.sources import BillingDeterminants
from contador.application.metering.supply_points import SupplyPoint
from contador.domain.billing.bills import billing_stream, live_claims
from contador.domain.billing.deviation import MARKET, Deviation, deviation, kwh_of, reduced_to
from contador.domain.core.errors import Conflict
from contador.domain.metering.validation.events import ReadingCheck, Suspect
from contador.domain.metering.validation.reviews import Reviews
from contador.domain.metering.validation.settings import ValidationSettings
from contador.domain.tariffs.revisions import market_of
from contador.tariffs_rules.plan import Plan


def may_deviate(plans: Sequence[Plan]) -> bool:
    return market_of(plans[-1].supply.tariff) == MARKET


def earlier_bills(
    log: LogView, supply_points: Sequence[SupplyPoint], count: int
) -> list[list[IssuedBill]]:
    """The last live bills of each supply point's contract before its period, if it has so many."""
    streams = [
        billing_stream(point.contract.id if point.contract else "") for point in supply_points
    ]
    histories, numbers = log.streams(streams), []
    for supply_point, stream in zip(supply_points, streams, strict=True):
        claims = live_claims(histories[stream])
        before = [
            claim.number for claim in claims if claim.period.until <= supply_point.period.start
        ]
        numbers.append(before[-count:] if len(before) >= count else [])
    bills = find_bills(log, [number for group in numbers for number in group])
    return [[bills[number] for number in group] for group in numbers]


def deviation_of(
    supply_point: SupplyPoint,
    use: BillingDeterminants,
    earlier: Sequence[IssuedBill],
    settings: ValidationSettings,
) -> Deviation | None:
    bills = [issued.event.bill for issued in earlier]
    return deviation(
        kwh_of(use.quantities), supply_point.period, supply_point.timezone, bills, settings
    )


def at_the_mean(
    supply_point: SupplyPoint,
    use: BillingDeterminants,
    earlier: Sequence[IssuedBill],
    reviews: Mapping[str, Reviews],
    settings: ValidationSettings,
) -> BillingDeterminants:
    """Use that the office has assessed needs no further check."""
    deviation = (
        None if use.findings.assessed else deviation_of(supply_point, use, earlier, settings)
    )
    if deviation is None:
        return use
    meter = supply_point.service_periods[-1].meter
    if accepted := reviews[meter].accepting(deviation.suspect):
        note = deviation.note(checked=True)
        return use._replace(
            positions=sorted([*use.positions, accepted.position]), notes=[*use.notes, note]
        )
    use.findings.to_review = meter, deviation.suspect, supply_point.timezone
    note = deviation.note(checked=False)
    positions = sorted([*use.positions, *(issued.position for issued in earlier)])
    return BillingDeterminants(
        reduced_to(deviation.mean_kwh, use.quantities), positions, [*use.notes, note], use.findings
    )


def queue_reviews(uow: UnitOfWork, findings: Iterable[Findings]) -> None:
    """A bill that is cut to the mean opens the review that will let it be billed in full."""
    by_meter: dict[str, list[tuple[Suspect, str]]] = {}
    for meter, suspect, timezone in filter(None, (own.to_review for own in findings)):
        by_meter.setdefault(meter, []).append((suspect, timezone))
    for meter, reviews in stored_reviews(uow, by_meter).items() if by_meter else ():
        uow.add(*reviews.raised(by_meter[meter]))


def check_not_held(supply_point: SupplyPoint, reviews: Mapping[str, Reviews]) -> None:
    """A gap stops a bill by itself, and a deviation has its own rule."""
    for service in supply_point.service_periods:
        for review in reviews[service.meter].open(service.start, service.end):
            if review.suspect.check not in (ReadingCheck.GAP, ReadingCheck.DEVIATION):
                raise Conflict(
                    "metering.review_holds_bill", review=review.id, cause=review.suspect.message
                )
