"""Validation: its settings, and the queue of reviews."""

from asyncio import gather
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Annotated

import strawberry

from contador.adapters.log.estimates import stored_settings
from contador.adapters.wording import word
from contador.application.billing.validation import validate
from contador.application.core.commands import CommandResult
from contador.application.core.services import ReadView, Services
from contador.application.metering import reviews, validation
from contador.application.metering.estimation import EstimateSummary
from contador.domain.core.errors import ContadorError
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import instant
from contador.domain.core.permissions import Permission
from contador.domain.metering.validation import reviews as logged
from contador.domain.metering.validation.events import ReadingCheck, ReviewOutcome
from contador.domain.metering.validation.settings import meaning_of
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, Payload, mutation, perform
from contador.graphql.core.scalars import AsOfArgument, Position
from contador.graphql.core.threads import blocking
from contador.graphql.metering.estimates import Estimate, MeterDaysInput
from contador.projections.metering.reviews import list_reviews

strawberry.enum(ReadingCheck, name="ReadingCheck", description="A check on readings.")
strawberry.enum(ReviewOutcome, name="ReviewOutcome", description="How a review ended.")

_Meter = Annotated[strawberry.ID | None, strawberry.argument(description="This meter's only.")]
_Check = Annotated[ReadingCheck | None, strawberry.argument(description="This kind only.")]
_Resolved = Annotated[
    bool | None, strawberry.argument(description="Resolved or open ones; with null, both.")
]


@strawberry.type(description="How a review was resolved.")
class ReviewResolution:
    outcome: ReviewOutcome = doc("What was done. CLEARED means that its check no longer fails.")
    actor: str = doc("By whom.")
    reason: str | None = doc("Why.")
    at: datetime = doc("When.")
    position: Position = doc("The event.")


@strawberry.type(description="Readings that failed a check.")
class Review:
    id: strawberry.ID = doc("The review's id.")
    meter: strawberry.ID = doc("The meter.")
    check: ReadingCheck = doc("The check.")
    start: datetime = doc("The start of the time under review.", name="from")
    end: datetime = doc("Its end.", name="until")
    value: Decimal = doc("The kWh of that time or, for a fall, what the register showed.")
    register: str | None = doc("The register concerned.")
    message: str = doc("What looks wrong.")
    position: Position = doc("The event that raised it.")
    resolution: ReviewResolution | None = doc("Null while it is open.")

    @classmethod
    def of(cls, review: logged.Review) -> "Review":
        suspect, done = review.suspect, review.resolution
        return mirror(
            cls,
            suspect,
            id=review.id,
            meter=review.meter,
            start=instant(suspect.start, review.timezone),
            end=instant(suspect.end, review.timezone),
            position=review.position,
            resolution=mirror(ReviewResolution, done) if done else None,
        )


def _logged_reviews(view: ReadView, ids: Sequence[str]) -> dict[str, logged.Review]:
    return reviews.find_reviews(view.log, ids)


async def _reviews(info: Info, view: ReadView, ids: Sequence[str]) -> list[Review]:
    loaded = await gather(
        *(info.context.load(view, _logged_reviews, review_id) for review_id in ids)
    )
    return [Review.of(review) for review in loaded if review]


@strawberry.type(description="A threshold of the checks or of estimation.")
class ValidationSetting:
    name: str = doc("Its name, such as spike_ratio.")
    value: str = doc("A number, or true or false.")
    about: str = doc("What it means.")


def _settings(texts: Mapping[str, str]) -> list[ValidationSetting]:
    return [
        ValidationSetting(name=name, value=text, about=word(meaning_of(name)))
        for name, text in texts.items()
    ]


@strawberry.input(description="A setting's new value.")
class ValidationSettingInput:
    name: str = doc("Its name, such as spike_ratio.")
    value: str = doc("A number, or true or false.")


@strawberry.input(description="The settings to change. The others stay as they are.")
class ConfigureValidationInput(CommandInput):
    settings: list[ValidationSettingInput] = doc("Each with its new value.")

    def locate(self, error: ContadorError) -> Sequence[object]:
        return ["settings"]


@strawberry.type(description="The settings afterwards.")
class ConfigureValidationPayload(Payload):
    settings: list[ValidationSetting] = doc("All of them.", default_factory=list)


@strawberry.input(description="The days whose readings to check.")
class ValidateReadingsInput(MeterDaysInput):
    pass


@strawberry.type(description="What the checks changed in the queue.")
class ValidateReadingsPayload(Payload):
    meters: int = doc("How many meters were checked.", default=0)
    raised: list[strawberry.ID] = doc("The new reviews.", default_factory=list)
    cleared: list[strawberry.ID] = doc("Those whose check no longer fails.", default_factory=list)


@strawberry.input(description="A review to accept. It needs a reason.")
class AcceptReviewInput(CommandInput):
    review: strawberry.ID = doc("The review.")


@strawberry.input(description="A review whose readings to estimate. It needs a reason.")
class EstimateReviewInput(AcceptReviewInput):
    pass


@strawberry.input(description="The value to use for what is under review. It needs a reason.")
class EditReviewInput(AcceptReviewInput):
    value: Decimal = doc("The kWh of that time or, for a fall, what the register really showed.")


@strawberry.type(description="A review as a mutation left it.")
class ReviewPayload(Payload):
    review: Review | None = doc("The review, unless there are errors.", default=None)
    estimates: list[Estimate] = doc("The values now used instead.", default_factory=list)


@strawberry.type
class Queries:
    @guarded(Permission.READ_OPERATIONS, "A review by its id.")
    async def review(
        self, info: Info, id: strawberry.ID, as_of: AsOfArgument = None
    ) -> Review | None:
        return next(iter(await _reviews(info, await info.context.view(as_of), [id])), None)

    @guarded(Permission.READ_OPERATIONS, "The queue of reviews, oldest first.")
    async def reviews(
        self,
        info: Info,
        meter: _Meter = None,
        check: _Check = None,
        resolved: _Resolved = False,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[Review]:
        paging, view = (
            Paging.of(int, first, after, last, before),
            await info.context.view(as_of),
        )
        ids = await blocking(
            lambda: view.ask(
                list_reviews, paging.window, meter=meter, check=check, resolved=resolved
            )
        )
        return paging.connection(
            [(review.position, review) for review in await _reviews(info, view, ids)]
        )

    @guarded(Permission.READ_OPERATIONS, "The thresholds of the checks and of estimation.")
    async def validation_settings(
        self, info: Info, as_of: AsOfArgument = None
    ) -> list[ValidationSetting]:
        view = await info.context.view(as_of)
        return _settings((await blocking(stored_settings, view.log)).texts)


@strawberry.type
class Mutations:
    @mutation(Permission.OPERATE, "Check a period's readings, and queue what fails for review.")
    async def validate_readings(
        self, info: Info, input: ValidateReadingsInput
    ) -> ValidateReadingsPayload:
        result, view = await perform(info, input, validate, input.period(), meter=input.meter)
        return mirror(ValidateReadingsPayload, result, errors=[], position=view.position)

    @mutation(Permission.CORRECT_READINGS, "Accept the readings under review as they are.")
    async def accept_review(self, info: Info, input: AcceptReviewInput) -> ReviewPayload:
        return await _resolved(info, input, reviews.accept_review)

    @mutation(Permission.CORRECT_READINGS, "Give the value to use. The raw one is kept.")
    async def edit_review(self, info: Info, input: EditReviewInput) -> ReviewPayload:
        return await _resolved(info, input, partial(reviews.edit_review, value=input.value))

    @mutation(Permission.CORRECT_READINGS, "Use an estimate by rule. The raw values are kept.")
    async def estimate_review(self, info: Info, input: EstimateReviewInput) -> ReviewPayload:
        return await _resolved(info, input, reviews.estimate_review)

    @mutation(Permission.OPERATE, "Change thresholds of the checks and of estimation.")
    async def configure_validation(
        self, info: Info, input: ConfigureValidationInput
    ) -> ConfigureValidationPayload:
        wanted = {setting.name: setting.value for setting in input.settings}
        texts, view = await perform(info, input, validation.configure, wanted)
        return ConfigureValidationPayload(position=view.position, settings=_settings(texts))


async def _resolved(
    info: Info,
    input: AcceptReviewInput,
    use_case: Callable[[Services, CommandMeta, str], CommandResult[list[EstimateSummary]]],
) -> ReviewPayload:
    estimates, view = await perform(info, input, use_case, input.review)
    [review] = await _reviews(info, view, [input.review])
    made = [mirror(Estimate, estimate) for estimate in estimates]
    return ReviewPayload(position=view.position, review=review, estimates=made)
