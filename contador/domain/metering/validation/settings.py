"""The thresholds of the checks and of estimation."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from msgspec import Struct, structs

from contador.domain.core.errors import Invalid, blaming
from contador.domain.core.events import Event, Recorded
from contador.domain.core.messages import Message, message, suggest
from contador.domain.core.money import number, trimmed
from contador.domain.core.names import search_key
from contador.domain.metering.validation.events import ValidationConfigured


class ValidationSettings(Struct, frozen=True):
    """The thresholds. Old bills replay on these defaults, so they never change."""

    spike_ratio: Decimal = Decimal("1.8")
    sum_multipliers: Decimal = Decimal(2)
    high_low_percent: Decimal = Decimal(50)
    line_minutes: int = 120
    like_days: int = 3
    hold_bills: bool = False
    deviation_bills: int = 12
    deviation_sds: Decimal = Decimal(3)
    deviation_sample_sd: bool = False

    @classmethod
    def of(cls, history: Iterable[Recorded[Event]]) -> "ValidationSettings":
        settings = cls()
        for recorded in history:
            if isinstance(recorded.event, ValidationConfigured):
                settings = settings.with_texts(recorded.event.settings)
        return settings

    @property
    def texts(self) -> dict[str, str]:
        return {name: str(value).lower() for name, value in structs.asdict(self).items()}

    def with_texts(self, texts: Mapping[str, str]) -> "ValidationSettings":
        values = {}
        for name, text in texts.items():
            kind = type(getattr(self, name))
            values[name] = text == "true" if kind is bool else kind(text)
        return structs.replace(self, **values)

    def change(self, wanted: Mapping[str, str]) -> list[ValidationConfigured]:
        checked = {name: self._checked(name, text) for name, text in wanted.items()}
        changed = {name: text for name, text in checked.items() if text != self.texts[name]}
        return [ValidationConfigured(settings=changed)] if changed else []

    def _checked(self, name: str, text: str) -> str:
        if name not in self.texts:
            raise Invalid(
                "metering.no_setting", name=name, hint=suggest(name, self.texts), field="name"
            )
        kind = type(getattr(self, name))
        if kind is bool:
            if search_key(text) not in ("true", "false"):
                raise Invalid("metering.setting_not_boolean", name=name, text=text, field=name)
            return search_key(text)
        with blaming(field=name):
            value = trimmed(number(text))
        least, most = _RANGES.get(name, (0, 1_000_000))
        if not least <= value <= most or (kind is int and value % 1):
            code = "metering.setting_not_whole" if kind is int else "metering.setting_out_of_range"
            raise Invalid(code, name=name, least=least, most=most, field=name)
        return format(value, "f")


_RANGES = {"line_minutes": (0, 1440), "like_days": (1, 30), "deviation_bills": (2, 60)}


def meaning_of(setting: str) -> Message:
    return message(f"metering.setting.{setting}")
