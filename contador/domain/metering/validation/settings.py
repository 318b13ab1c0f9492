"""The thresholds of the checks and of estimation."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from msgspec import Struct, structs

from contador.domain.core.errors import Invalid, blaming, suggest
from contador.domain.core.events import Event, Recorded
from contador.domain.core.money import number, trimmed
from contador.domain.core.names import search_key
from contador.domain.metering.validation.events import ValidationConfigured


class ValidationSettings(Struct, frozen=True):
    """Old bills replay on these defaults, so they never change."""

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
        for each in history:
            if isinstance(each.event, ValidationConfigured):
                settings = settings.with_texts(each.event.settings)
        return settings

    @property
    def texts(self) -> dict[str, str]:
        return {name: str(value).lower() for name, value in structs.asdict(self).items()}

    def with_texts(self, texts: Mapping[str, str]) -> "ValidationSettings":
        kinds = {name: type(getattr(self, name)) for name in texts}
        values = {n: t == "true" if kinds[n] is bool else kinds[n](t) for n, t in texts.items()}
        return structs.replace(self, **values)

    def change(self, wanted: Mapping[str, str]) -> list[ValidationConfigured]:
        checked = {name: self._checked(name, text) for name, text in wanted.items()}
        changed = {name: text for name, text in checked.items() if text != self.texts[name]}
        return [ValidationConfigured(settings=changed)] if changed else []

    def _checked(self, name: str, text: str) -> str:
        if name not in ABOUT:
            raise Invalid(f'There is no setting "{name}". {suggest(name, ABOUT)}', field="name")
        kind = type(getattr(self, name))
        if kind is bool:
            if search_key(text) not in ("true", "false"):
                raise Invalid(f'{name} is true or false, not "{text}".', field=name)
            return search_key(text)
        with blaming(field=name):
            value = trimmed(number(text))
        least, most = _RANGES.get(name, (0, 1_000_000))
        if not least <= value <= most or (kind is int and value % 1):
            whole = "whole " * (kind is int)
            raise Invalid(f"{name} is a {whole}number from {least} to {most:,}.", field=name)
        return format(value, "f")


_RANGES = {"line_minutes": (0, 1440), "like_days": (1, 30), "deviation_bills": (2, 60)}
ABOUT = {
    "spike_ratio": "A day has a spike if (highest − third highest) / third highest is above this.",
    "sum_multipliers": "How far the intervals may be from their register, in multipliers.",
    "high_low_percent": "How far daily use may be from that of a year, or else a month, before.",
    "line_minutes": "The longest gap that is estimated by a straight line.",
    "like_days": "How many days of the same kind a longer gap is estimated from.",
    "hold_bills": "Whether an open review holds a bill back.",
    "deviation_bills": "Colombia: how many earlier bills a use is compared with.",
    "deviation_sds": "Colombia: how many standard deviations above their mean it may be.",
    "deviation_sample_sd": "Colombia: whether the variance is divided by n − 1, not by n.",
}
