"""Alarm rules on meters, and the events that set and remove them."""

import re
from decimal import Decimal
from enum import StrEnum, auto

from msgspec import Struct, structs

from contador.domain.core.errors import Invalid
from contador.domain.core.events import Bearing, Event, event
from contador.domain.core.messages import Message, message, suggest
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
_OF_EVERY_RULE = ("name", "measure", "meters")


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
            raise Invalid("monitoring.bad_rule_name", field="name")
        allowed, measure = _SETTINGS[self.measure], message(f"monitoring.measure.{self.measure}")
        for setting in structs.fields(self):
            is_given = getattr(self, setting.name) != setting.default
            if is_given and setting.name not in (*_OF_EVERY_RULE, *allowed):
                raise Invalid(
                    "monitoring.setting_not_taken",
                    measure=measure,
                    setting=_setting(setting.name),
                    allowed=map(_setting, allowed),
                    field=setting.name,
                )
        if self.above is None and self.below is None:
            limits = [name for name in ("above", "below") if name in allowed]
            raise Invalid(
                "monitoring.limit_needed",
                measure=measure,
                limits=map(_setting, limits),
                field=limits[0],
            )
        self._check_values()
        meters = {identifier(meter, field="meter") for meter in self.meters}
        return structs.replace(self, meters=tuple(sorted(meters)))

    def _check_values(self) -> None:
        for name in ("above", "below", "delay_seconds"):
            if (getattr(self, name) or 0) < 0:
                raise Invalid("monitoring.negative_setting", setting=_setting(name), field=name)
        if self.above is not None and self.below is not None and self.below >= self.above:
            raise Invalid("monitoring.limits_reversed", field="below")
        if self.measure is Measure.POWER_FACTOR and (self.below or 0) > 1:
            raise Invalid("monitoring.bad_power_factor", field="below")
        if self.measure is Measure.CONSUMPTION and self.per not in PERIODS:
            hint = suggest(self.per or "", PERIODS)
            raise Invalid("monitoring.per_needed", hint=hint, field="per")
        if self.window_minutes is not None:
            check_window(self.window_minutes)


def check_window(minutes: int) -> None:
    if minutes < 1 or 60 % minutes:
        raise Invalid("monitoring.bad_window", field="window_minutes")


def _setting(name: str) -> Message:
    """A rule's setting, as each door calls it."""
    return message(f"monitoring.setting.{name}")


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
