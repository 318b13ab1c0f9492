"""Alarm rules on meters."""

import re
from decimal import Decimal
from enum import StrEnum, auto

from msgspec import Struct, structs

from contador.domain.core.errors import Invalid, suggest
from contador.domain.core.events import Bearing, Event, event
from contador.domain.core.names import identifier
from contador.domain.monitoring.alarms import Condition

RULES = "alarm-rules"
PERIODS = {"hour": "1h", "day": "1d", "month": "1mo"}
DEFAULT_WINDOW_MINUTES = 15
_NAME = re.compile(r"\w[\w.-]{0,59}")


class Measure(StrEnum):
    CONSUMPTION = auto()
    DEMAND = auto()
    PROJECTED_DEMAND = auto()
    POWER_FACTOR = auto()
    VOLTAGE = auto()
    SILENCE = auto()


# The settings that a rule on each measure takes. It needs at least one of the limits among them.
_SETTINGS = {
    Measure.CONSUMPTION: ("above", "per"),
    Measure.DEMAND: ("above", "window_minutes", "sliding"),
    Measure.PROJECTED_DEMAND: ("above", "window_minutes", "delay_seconds"),
    Measure.POWER_FACTOR: ("below", "delay_seconds"),
    Measure.VOLTAGE: ("above", "below", "delay_seconds"),
    Measure.SILENCE: ("above",),
}


class AlarmRule(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """An alarm is raised while a measure is `above` or `below` a limit. No `meters` means all."""

    name: str
    measure: Measure
    meters: tuple[str, ...] = ()
    above: Decimal | None = None
    below: Decimal | None = None
    per: str | None = None
    window_minutes: int | None = None
    sliding: bool = False
    delay_seconds: int = 0

    def covers(self, meter: str) -> bool:
        return not self.meters or meter in self.meters

    def on(self, meter: str) -> Condition:
        return Condition(self.name, "meter", meter)

    def checked(self) -> "AlarmRule":
        if not _NAME.fullmatch(self.name):
            message = "A rule's name has up to 60 letters, digits, dots and hyphens."
            raise Invalid(message, field="name")
        allowed, about = _SETTINGS[self.measure], f"A rule on {self.measure.replace('_', ' ')}"
        for setting in structs.fields(self)[3:]:
            if setting.name not in allowed and getattr(self, setting.name) != setting.default:
                message = f"{about} takes no {setting.name}, only: {', '.join(allowed)}."
                raise Invalid(message, field=setting.name)
        if self.above is None and self.below is None:
            limits = [name for name in ("above", "below") if name in allowed]
            raise Invalid(f"{about} needs a limit: {' or '.join(limits)}.", field=limits[0])
        self._check_values()
        meters = {identifier(each, field="meter") for each in self.meters}
        return structs.replace(self, meters=tuple(sorted(meters)))

    def _check_values(self) -> None:
        for name in ("above", "below", "delay_seconds"):
            if (getattr(self, name) or 0) < 0:
                raise Invalid(f"{name} cannot be negative.", field=name)
        if self.above is not None and self.below is not None and self.below >= self.above:
            raise Invalid("below is the band's lower end, so it is less than above.", field="below")
        if self.measure is Measure.POWER_FACTOR and (self.below or 0) > 1:
            raise Invalid("A power factor is from 0 to 1, such as 0.9.", field="below")
        if self.measure is Measure.CONSUMPTION and self.per not in PERIODS:
            message = f"A rule on consumption needs per. {suggest(self.per or '', PERIODS)}"
            raise Invalid(message, field="per")
        if self.window_minutes is not None:
            check_window(self.window_minutes)


def check_window(minutes: int) -> None:
    if minutes < 1 or 60 % minutes:
        message = "A demand window divides an hour: give 5, 15, 30 or 60 minutes, for example."
        raise Invalid(message, field="window_minutes")


class RuleEvent(Event, frozen=True):
    bears_on = Bearing.NO_BILL

    @property
    def stream(self) -> str:
        return RULES


@event("alarm_rule.set")
class RuleSet(RuleEvent, frozen=True):
    """It replaces any rule of the same name."""

    rule: AlarmRule


@event("alarm_rule.removed")
class RuleRemoved(RuleEvent, frozen=True):
    rule: str
