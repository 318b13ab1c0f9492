"""Accepts, edits or estimates what a review is about, each with a reason."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

from contador.adapters.log.estimates import stored_reviews
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.metering.estimation import Estimated, Estimation, for_unread, record
from contador.application.metering.estimator import Estimator
from contador.application.metering.meter_periods import MeterPeriod, surveys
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
    return {each: found for each in ids if (found := held[meter_of(each)].by_id.get(each))}


def accept_review(
    services: Services, meta: CommandMeta, review: str
) -> CommandResult[list[Estimated]]:
    def accept(uow: UnitOfWork, found: Review) -> list[Estimated]:
        suspect = found.suspect
        if suspect.check is ReadingCheck.GAP:
            raise Invalid("A gap has no values to accept. If the supply was off, edit it to 0.")
        if suspect.check is ReadingCheck.FALL and suspect.register:
            falls = registers_of(uow, found.meter).register(suspect.register).falls
            if any(each.shown.at == suspect.end and not each.passed_over for each in falls):
                raise Invalid(
                    "If that reading is right, the register rolled over or was reset. Give its "
                    "digits and the supply's highest power with contador registers record, or "
                    "record the reset with contador meter reset."
                )
        return []

    return _resolve(services, meta, review, ReviewOutcome.ACCEPTED, accept)


def edit_review(
    services: Services, meta: CommandMeta, review: str, value: Decimal
) -> CommandResult[list[Estimated]]:
    """`value` is the kWh of the time under review or, for a fall, what the register showed."""

    def edit(uow: UnitOfWork, found: Review) -> list[Estimated]:
        suspect = found.suspect
        if suspect.check is ReadingCheck.FALL and suspect.register:
            right = StatedReading(
                meter=found.meter, at=suspect.end, values={suspect.register: value}
            )
            events = registers_of(uow, found.meter).record([(None, right)], reason=meta.reason)
            uow.add(*(fact for fact, _ in events))
            return []
        if suspect.check is ReadingCheck.GAP and suspect.register:
            raise Invalid("Give the missing reading with: contador registers record")
        if not 0 <= value <= LARGEST_KWH:
            raise Invalid(f"The kWh must be from 0 to {LARGEST_KWH:,}.", field="value")
        parts = list(_parts(uow, found))
        spells = [clipped(each.place.history, suspect.start, suspect.end) for each, _ in parts]
        if list(map(len, spells)) != [1] or suspect.register not in (None, KWH):
            raise Invalid(
                "One figure cannot stand for those readings, as they are of several meters, "
                "contracts or bands. Estimate them, or import the right ones with a reason."
            )
        survey, spell = parts[0]
        edits = Estimator(survey, spell).edited(suspect, to_millionths(value))
        return record(uow, survey, edits)

    return _resolve(services, meta, review, ReviewOutcome.EDITED, edit, value)


def estimate_review(
    services: Services, meta: CommandMeta, review: str
) -> CommandResult[list[Estimated]]:
    def estimate(uow: UnitOfWork, found: Review) -> list[Estimated]:
        return [
            each
            for survey, spell in _parts(uow, found)
            for each in record(uow, survey, _estimates(survey, spell, found.suspect))
        ]

    return _resolve(services, meta, review, ReviewOutcome.ESTIMATED, estimate)


def _estimates(survey: MeterPeriod, spell: ServicePeriod, suspect: Suspect) -> Sequence[Estimation]:
    if suspect.check is ReadingCheck.FALL:
        return [estimated_reading(survey.registers(spell), suspect.end)]
    if suspect.check is not ReadingCheck.GAP:
        return Estimator(survey, spell).for_suspect(suspect)
    return for_unread(survey, spell) if suspect.register else Estimator(survey, spell).for_gaps()


def _resolve(
    services: Services,
    meta: CommandMeta,
    review: str,
    outcome: ReviewOutcome,
    act: Callable[[UnitOfWork, Review], list[Estimated]],
    value: Decimal | None = None,
) -> CommandResult[list[Estimated]]:
    def decide(uow: UnitOfWork) -> list[Estimated]:
        if not meta.reason:
            raise ReasonRequired("To resolve a review, give a reason.", field="reason")
        identifier(meter_of(review) or review, field="review")
        if (found := find_reviews(uow, [review]).get(review)) is None:
            raise NotFound(f'There is no review "{review}".', field="review")
        # An operator may think again and edit, but nothing else is done twice.
        if found.outcome is ReviewOutcome.CLEARED or (
            found.outcome and outcome is not ReviewOutcome.EDITED
        ):
            raise Conflict(f"Review {review} has been {found.outcome} already.", field="review")
        estimates = act(uow, found)
        uow.add(found.resolve(outcome))
        return estimates

    return execute(
        services, meta, decide, returns=list[Estimated], content=lambda: (outcome, review, value)
    )


def _parts(uow: UnitOfWork, review: Review) -> Iterator[tuple[MeterPeriod, ServicePeriod]]:
    """The meter's spells in the time under review, each with the place where it was."""
    suspect = review.suspect
    first, last = (instant(at, review.timezone).date() for at in (suspect.start, suspect.end - 1))
    _, meter, places = next(surveys(uow, Period(first, last + DAY), review.meter))
    # A register's advance is one whole, whatever contracts began or ended on the way.
    whole = suspect.check in (ReadingCheck.SUM, ReadingCheck.FALL)
    for survey in places[:1] if whole else places:
        start, end = (suspect.start, suspect.end) if whole else survey.place.span
        for spell in clipped(
            survey.place.history, max(start, suspect.start), min(end, suspect.end)
        ):
            if spell.meter == meter.id:
                yield survey, spell
