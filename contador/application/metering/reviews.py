"""Accepts, edits or estimates what a review is about, each with a reason."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

from contador.adapters.log.estimates import stored_reviews
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.metering.estimation import (
    EstimateEvent,
    EstimateSummary,
    for_unread,
    record,
)
from contador.application.metering.estimator import Estimator
from contador.application.metering.meter_periods import MeterPeriod, load_meter_periods
from contador.application.metering.registers import registers_of
from contador.domain.core.errors import Conflict, Invalid, NotFound, ReasonRequired
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import identifier
from contador.domain.core.periods import DAY, Period, instant
from contador.domain.metering.curves import KWH, to_millionths
from contador.domain.metering.readings import LARGEST_KWH
from contador.domain.metering.registers.readings import StatedReading
from contador.domain.metering.service_periods import ServicePeriod, clipped
from contador.domain.metering.validation.events import ReadingCheck, ReviewOutcome, Suspect
from contador.domain.metering.validation.extrapolating import estimated_reading
from contador.domain.metering.validation.reviews import Review, meter_of


def find_reviews(log: LogView, ids: Sequence[str]) -> dict[str, Review]:
    held = stored_reviews(log, map(meter_of, ids))
    return {key: review for key in ids if (review := held[meter_of(key)].by_id.get(key))}


def accept_review(
    services: Services, meta: CommandMeta, review_id: str
) -> CommandResult[list[EstimateSummary]]:
    def accept(uow: UnitOfWork, review: Review) -> list[EstimateSummary]:
        suspect = review.suspect
        if suspect.check is ReadingCheck.GAP:
            raise Invalid("metering.gap_not_acceptable")
        if suspect.check is ReadingCheck.FALL and suspect.register:
            falls = registers_of(uow, review.meter).register(suspect.register).falls
            if any(fall.reading.at == suspect.end and not fall.passed_over for fall in falls):
                raise Invalid("metering.fall_not_acceptable")
        return []

    return _resolve(services, meta, review_id, ReviewOutcome.ACCEPTED, accept)


def edit_review(
    services: Services, meta: CommandMeta, review_id: str, value: Decimal
) -> CommandResult[list[EstimateSummary]]:
    """`value` is the kWh of the time under review or, for a fall, what the register showed."""

    def edit(uow: UnitOfWork, review: Review) -> list[EstimateSummary]:
        suspect = review.suspect
        if suspect.check is ReadingCheck.FALL and suspect.register:
            right = StatedReading(
                meter=review.meter, at=suspect.end, values={suspect.register: value}
            )
            events = registers_of(uow, review.meter).record([(None, right)], reason=meta.reason)
            uow.add(*(fact for fact, _ in events))
            return []
        if suspect.check is ReadingCheck.GAP and suspect.register:
            raise Invalid("metering.give_missing_reading")
        if not 0 <= value <= LARGEST_KWH:
            raise Invalid("metering.edit_out_of_range", most=LARGEST_KWH, field="value")
        parts = list(_parts(uow, review))
        meters_there = [
            len(clipped(part.supply_point.history, suspect.start, suspect.end)) for part, _ in parts
        ]
        if meters_there != [1] or suspect.register not in (None, KWH):
            raise Invalid("metering.edit_of_several")
        [(meter_period, service)] = parts
        edits = Estimator(meter_period, service).edited(suspect, to_millionths(value))
        return record(uow, meter_period, edits)

    return _resolve(services, meta, review_id, ReviewOutcome.EDITED, edit, value)


def estimate_review(
    services: Services, meta: CommandMeta, review_id: str
) -> CommandResult[list[EstimateSummary]]:
    def estimate(uow: UnitOfWork, review: Review) -> list[EstimateSummary]:
        return [
            summary
            for meter_period, service in _parts(uow, review)
            for summary in record(
                uow, meter_period, _estimates(meter_period, service, review.suspect)
            )
        ]

    return _resolve(services, meta, review_id, ReviewOutcome.ESTIMATED, estimate)


def _estimates(
    meter_period: MeterPeriod, service: ServicePeriod, suspect: Suspect
) -> Sequence[EstimateEvent]:
    if suspect.check is ReadingCheck.FALL:
        return [estimated_reading(meter_period.registers(service), suspect.end)]
    if suspect.check is not ReadingCheck.GAP:
        return Estimator(meter_period, service).for_suspect(suspect)
    return (
        for_unread(meter_period, service)
        if suspect.register
        else Estimator(meter_period, service).for_gaps()
    )


def _resolve(
    services: Services,
    meta: CommandMeta,
    review_id: str,
    outcome: ReviewOutcome,
    act: Callable[[UnitOfWork, Review], list[EstimateSummary]],
    value: Decimal | None = None,
) -> CommandResult[list[EstimateSummary]]:
    def decide(uow: UnitOfWork) -> list[EstimateSummary]:
        if not meta.reason:
            raise ReasonRequired("metering.review_needs_reason", field="reason")
        identifier(meter_of(review_id) or review_id, field="review")
        if (review := find_reviews(uow, [review_id]).get(review_id)) is None:
            raise NotFound("metering.no_review", review=review_id, field="review")
        # An operator may think again and edit, but nothing else is done twice.
        if review.outcome is ReviewOutcome.CLEARED or (
            review.outcome and outcome is not ReviewOutcome.EDITED
        ):
            raise Conflict(
                "metering.review_resolved", review=review_id, state=review.state, field="review"
            )
        estimates = act(uow, review)
        uow.add(review.resolve(outcome))
        return estimates

    return execute(
        services,
        meta,
        decide,
        returns=list[EstimateSummary],
        content=lambda: (outcome, review_id, value),
    )


def _parts(uow: UnitOfWork, review: Review) -> Iterator[tuple[MeterPeriod, ServicePeriod]]:
    """The meter's service periods in the time under review, each with its supply point."""
    suspect = review.suspect
    first, last = (instant(at, review.timezone).date() for at in (suspect.start, suspect.end - 1))
    _, meter, meter_periods = next(load_meter_periods(uow, Period(first, last + DAY), review.meter))
    # A register's advance is one whole, whatever contracts began or ended on the way.
    whole = suspect.check in (ReadingCheck.SUM, ReadingCheck.FALL)
    for meter_period in meter_periods[:1] if whole else meter_periods:
        start, end = (suspect.start, suspect.end) if whole else meter_period.supply_point.span
        for service in clipped(
            meter_period.supply_point.history, max(start, suspect.start), min(end, suspect.end)
        ):
            if service.meter == meter.id:
                yield meter_period, service
