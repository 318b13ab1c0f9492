"""Accepts, edits or estimates what a review is about, each with a reason."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

from contador.adapters.log.estimates import stored_reviews
from contador.adapters.log.store import Change, View
from contador.application.core.commands import Done, execute
from contador.application.core.services import Books
from contador.application.metering.estimation import Estimated, Estimation, for_unread, record
from contador.application.metering.estimator import Estimator
from contador.application.metering.meter_periods import Survey, surveys
from contador.application.metering.registers import registers_of
from contador.domain.core.errors import Conflict, Invalid, NotFound, ReasonRequired
from contador.domain.core.events import Origin
from contador.domain.core.names import identifier
from contador.domain.core.periods import DAY, Period, instant
from contador.domain.metering.curves import KWH, to_millionths
from contador.domain.metering.readings import LARGEST_KWH
from contador.domain.metering.registers.readings import Reading
from contador.domain.metering.service_periods import Spell, clipped
from contador.domain.metering.validation.events import Check, Outcome, Suspect
from contador.domain.metering.validation.extrapolating import estimated_reading
from contador.domain.metering.validation.reviews import Review, meter_of


def find_reviews(log: View, ids: Sequence[str]) -> dict[str, Review]:
    held = stored_reviews(log, map(meter_of, ids))
    return {each: found for each in ids if (found := held[meter_of(each)].by_id.get(each))}


def accept_review(books: Books, origin: Origin, review: str) -> Done[list[Estimated]]:
    def accept(change: Change, found: Review) -> list[Estimated]:
        suspect = found.suspect
        if suspect.check is Check.GAP:
            raise Invalid("A gap has no values to accept. If the supply was off, edit it to 0.")
        if suspect.check is Check.FALL and suspect.register:
            falls = registers_of(change, found.meter).register(suspect.register).falls
            if any(each.shown.at == suspect.end and not each.passed_over for each in falls):
                raise Invalid(
                    "If that reading is right, the register rolled over or was reset. Give its "
                    "digits and the supply's highest power with contador registers record, or "
                    "record the reset with contador meter reset."
                )
        return []

    return _resolve(books, origin, review, Outcome.ACCEPTED, accept)


def edit_review(books: Books, origin: Origin, review: str, value: Decimal) -> Done[list[Estimated]]:
    """`value` is the kWh of the time under review or, for a fall, what the register showed."""

    def edit(change: Change, found: Review) -> list[Estimated]:
        suspect = found.suspect
        if suspect.check is Check.FALL and suspect.register:
            right = Reading(meter=found.meter, at=suspect.end, values={suspect.register: value})
            events = registers_of(change, found.meter).record([(None, right)], reason=origin.reason)
            change.add(*(fact for fact, _ in events))
            return []
        if suspect.check is Check.GAP and suspect.register:
            raise Invalid("Give the missing reading with: contador registers record")
        if not 0 <= value <= LARGEST_KWH:
            raise Invalid(f"The kWh must be from 0 to {LARGEST_KWH:,}.", field="value")
        parts = list(_parts(change, found))
        spells = [clipped(each.place.history, suspect.start, suspect.end) for each, _ in parts]
        if list(map(len, spells)) != [1] or suspect.register not in (None, KWH):
            raise Invalid(
                "One figure cannot stand for those readings, as they are of several meters, "
                "contracts or bands. Estimate them, or import the right ones with a reason."
            )
        survey, spell = parts[0]
        edits = Estimator(survey, spell).edited(suspect, to_millionths(value))
        return record(change, survey, edits)

    return _resolve(books, origin, review, Outcome.EDITED, edit, value)


def estimate_review(books: Books, origin: Origin, review: str) -> Done[list[Estimated]]:
    def estimate(change: Change, found: Review) -> list[Estimated]:
        return [
            each
            for survey, spell in _parts(change, found)
            for each in record(change, survey, _estimates(survey, spell, found.suspect))
        ]

    return _resolve(books, origin, review, Outcome.ESTIMATED, estimate)


def _estimates(survey: Survey, spell: Spell, suspect: Suspect) -> Sequence[Estimation]:
    if suspect.check is Check.FALL:
        return [estimated_reading(survey.registers(spell), suspect.end)]
    if suspect.check is not Check.GAP:
        return Estimator(survey, spell).for_suspect(suspect)
    return for_unread(survey, spell) if suspect.register else Estimator(survey, spell).for_gaps()


def _resolve(
    books: Books,
    origin: Origin,
    review: str,
    outcome: Outcome,
    act: Callable[[Change, Review], list[Estimated]],
    value: Decimal | None = None,
) -> Done[list[Estimated]]:
    def decide(change: Change) -> list[Estimated]:
        if not origin.reason:
            raise ReasonRequired("To resolve a review, give a reason.", field="reason")
        identifier(meter_of(review) or review, field="review")
        if (found := find_reviews(change, [review]).get(review)) is None:
            raise NotFound(f'There is no review "{review}".', field="review")
        # An operator may think again and edit, but nothing else is done twice.
        if found.outcome is Outcome.CLEARED or (found.outcome and outcome is not Outcome.EDITED):
            raise Conflict(f"Review {review} has been {found.outcome} already.", field="review")
        estimates = act(change, found)
        change.add(found.resolve(outcome))
        return estimates

    return execute(
        books, origin, decide, returns=list[Estimated], content=lambda: (outcome, review, value)
    )


def _parts(change: Change, review: Review) -> Iterator[tuple[Survey, Spell]]:
    """The meter's spells in the time under review, each with the place where it was."""
    suspect = review.suspect
    first, last = (instant(at, review.timezone).date() for at in (suspect.start, suspect.end - 1))
    _, meter, places = next(surveys(change, Period(first, last + DAY), review.meter))
    # A register's advance is one whole, whatever contracts began or ended on the way.
    whole = suspect.check in (Check.SUM, Check.FALL)
    for survey in places[:1] if whole else places:
        start, end = (suspect.start, suspect.end) if whole else survey.place.span
        for spell in clipped(
            survey.place.history, max(start, suspect.start), min(end, suspect.end)
        ):
            if spell.meter == meter.id:
                yield survey, spell
