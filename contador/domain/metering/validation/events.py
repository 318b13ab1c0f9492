"""Settings, reviews and estimates as events."""

from decimal import Decimal
from enum import StrEnum, auto
from typing import Any

from msgspec import Struct

from contador.domain.core.events import Bearing, Event, event
from contador.domain.core.messages import Text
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

    bears_on = Bearing.ALL_BILLS

    settings: dict[str, str]

    @property
    def stream(self) -> str:
        return SETTINGS_STREAM


class ReviewEvent(Event, frozen=True):
    bears_on = Bearing.ITS_METER

    meter: str
    review: str

    @property
    def stream(self) -> str:
        return reviews_stream(self.meter)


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


@event("readings.estimated")
class ReadingsEstimated(Event, frozen=True):
    """Values to use where nothing is measured, or while what is measured is still `raw`.

    `made_from` has the positions of the readings behind them.
    """

    bears_on = Bearing.ITS_METER

    meter: str
    block: Block
    rule: EstimateRule
    scaled: bool = False
    raw: Block | None = None
    made_from: list[int] = []

    @property
    def stream(self) -> str:
        return estimates_stream(self.meter)


@event("estimates.discarded")
class EstimatesDiscarded(Event, frozen=True):
    """The intervals that were estimated or edited between two instants no longer stand."""

    bears_on = Bearing.ITS_METER

    meter: str
    start: int
    end: int

    @property
    def stream(self) -> str:
        return estimates_stream(self.meter)


def reviews_stream(meter: str) -> str:
    return f"reviews/{meter}"


def estimates_stream(meter: str) -> str:
    return f"estimates/{meter}"
