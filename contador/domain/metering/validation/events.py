"""Settings, reviews and estimates as events."""

from collections.abc import Sequence
from decimal import Decimal
from enum import StrEnum, auto
from typing import Any

from msgspec import Struct

from contador.domain.core.events import Bearing, Event, event
from contador.domain.core.marks import DatedEvent
from contador.domain.core.messages import Text
from contador.domain.core.periods import ALWAYS
from contador.domain.metering.blocks import Block

SETTINGS_STREAM = "settings/validation"


class ReadingCheck(StrEnum):
    GAP = auto()
    SPIKE = auto()
    SUM = auto()
    HIGH = auto()
    LOW = auto()
    ZERO = auto()
    CLOSED = auto()
    FALL = auto()
    DEVIATION = auto()


class ReviewOutcome(StrEnum):
    ACCEPTED = auto()
    EDITED = auto()
    ESTIMATED = auto()
    CLEARED = auto()


class EstimateRule(StrEnum):
    LINE = auto()
    LIKE_DAYS = auto()
    DAILY_MEAN = auto()
    REGISTERS = auto()
    EDIT = auto()


class Suspect(Struct, frozen=True, omit_defaults=True):
    """A failed check. `value` is the kWh between two instants, or what a `register` showed."""

    check: ReadingCheck
    start: int
    end: int
    value: Decimal
    message: Text
    register: str | None = None

    @property
    def key(self) -> object:
        """What makes it the same failure as another. Its wording does not."""
        return self.check, self.start, self.end, self.value, self.register


@event("validation.configured")
class ValidationConfigured(Event, frozen=True):
    """The settings that change, each with its new value."""

    bears_on, stream_prefix = Bearing.ALL_BILLS, "settings/"

    settings: dict[str, str]

    @property
    def stream(self) -> str:
        return SETTINGS_STREAM


class ReviewEvent(Event, frozen=True):
    bears_on, stream_prefix = Bearing.ITS_METER, "reviews/"

    meter: str
    review: str

    @property
    def stream(self) -> str:
        return reviews_stream(self.meter)

    def bears_from(self, earlier: Sequence[Event]) -> int:
        raised = (fact for fact in (*earlier, self) if isinstance(fact, ReviewRaised))
        return next(
            (fact.suspect.start - 1 for fact in raised if fact.review == self.review), ALWAYS
        )


@event("review.raised", version=2)
class ReviewRaised(ReviewEvent, frozen=True):
    suspect: Suspect
    timezone: str

    @classmethod
    def upcast(cls, data: dict[str, Any], version: int) -> dict[str, Any]:
        """In version 1 the message was always a sentence, which is still a `Text`."""
        return data


@event("review.resolved")
class ReviewResolved(ReviewEvent, frozen=True):
    outcome: ReviewOutcome


class EstimatesEvent(DatedEvent, frozen=True):
    bears_on, stream_prefix = Bearing.ITS_METER, "estimates/"

    meter: str

    @property
    def stream(self) -> str:
        return estimates_stream(self.meter)


@event("readings.estimated")
class ReadingsEstimated(EstimatesEvent, frozen=True):
    """Values to use where nothing is measured, or while what is measured is still `raw`.

    `made_from` has the positions of the readings behind them.
    """

    block: Block
    rule: EstimateRule
    scaled: bool = False
    raw: Block | None = None
    made_from: list[int] = []

    @property
    def reach(self) -> int:
        return self.block.end

    def bears_from(self, earlier: Sequence[Event]) -> int:
        return self.block.start


@event("estimates.discarded")
class EstimatesDiscarded(EstimatesEvent, frozen=True):
    """The intervals that were estimated or edited between two instants no longer stand."""

    start: int
    end: int

    @property
    def reach(self) -> int:
        return self.end

    def bears_from(self, earlier: Sequence[Event]) -> int:
        return self.start


def reviews_stream(meter: str) -> str:
    return ReviewEvent.stream_prefix + meter


def estimates_stream(meter: str) -> str:
    return EstimatesEvent.stream_prefix + meter
