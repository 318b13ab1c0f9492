"""Words, numbers and days as a reader in one language and market expects them."""

import re
import tomllib
from datetime import date
from decimal import Decimal
from functools import cache
from importlib.resources import files

from contador.adapters.wording import ENGLISH
from contador.adapters.wording import Language as Language
from contador.domain.billing.bills import Line
from contador.domain.core.messages import Text
from contador.domain.core.periods import Period

# Mexico writes 1,234.56 as English does. Spain, Colombia and Ecuador write 1.234,56.
_DECIMAL_POINT = {"MXN"}
_SWAPPED = str.maketrans(",.", ".,")
_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?"
_HOLES = {
    "{n}": f"({_NUMBER})",
    "{d}": r"(\d{4}-\d\d-\d\d(?: [\d:]+[+-][\d:]+)?)",
    "{t}": "(.+?)",
    "{s}": "(.+?)",
    "{w}": r"(\S+)",
}
_HOLE = re.compile(r"(\{[ndtsw]\})")


@cache
def _spanish() -> dict[str, dict[str, str]]:
    return tomllib.loads(files(__package__).joinpath("spanish.toml").read_text("utf-8"))


@cache
def _patterns() -> list[tuple[re.Pattern[str], list[str], str]]:
    found = []
    for english, spanish in _spanish()["bills"].items():
        pattern = "".join(_HOLES.get(part) or re.escape(part) for part in _HOLE.split(english))
        found.append((re.compile(pattern), _HOLE.findall(english), spanish))
    return found


class Wording:
    def __init__(self, language: Language, currency: str) -> None:
        self.language, self.currency = language, currency
        self._in_spanish = language is Language.ES

    def __call__(self, english: str, *values: object) -> str:
        """One of the documents' own phrases."""
        phrase = self._local(_spanish()["documents"][english]) if self._in_spanish else english
        return phrase.format(*values)

    def number(self, value: Decimal | int) -> str:
        return self._figures(format(Decimal(value), ",f"))

    def money(self, amount: Decimal) -> str:
        return f"{self.number(amount)}\N{NO-BREAK SPACE}{self.currency}"

    def month(self, day: date) -> str:
        return self("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec").split()[day.month - 1]

    def day(self, day: date) -> str:
        return f"{day.day} {self.month(day)} {day.year}"

    def days(self, period: Period) -> str:
        """Both ends included."""
        first, last = period.start, period.last_day
        start = f"{first.day} {self.month(first)}" if first.year == last.year else self.day(first)
        return self.day(last) if first == last else f"{start} – {self.day(last)}"

    def label(self, line: Line) -> str:
        """An extra keeps the words of the contract."""
        if not self._in_spanish or line.rule.startswith("extras."):
            return line.label
        return self.translated(line.label) or _spanish()["codes"].get(line.code) or line.label

    def band(self, band: str) -> str:
        return self.translated(band) or band

    def translated(self, text: Text) -> str | None:
        """Text from a bill, with its figures kept, or None if any of it has no translation."""
        text = ENGLISH.text(text)
        if not self._in_spanish:
            return text
        if not any(map(str.isalpha, text)):
            return self._figures(text)
        if code := _spanish()["codes"].get(text):
            return code if code.split()[0].isupper() else code[0].lower() + code[1:]
        for pattern, holes, spanish in _patterns():
            if match := pattern.fullmatch(text):
                values = list(map(self._filled, holes, match.groups()))
                if None not in values:
                    return self._local(spanish).format(*values)
        for separator in ("; ", ", "):
            if separator in text and all(parts := [*map(self.translated, text.split(separator))]):
                return separator.join(map(str, parts))
        return None

    def _filled(self, hole: str, text: str) -> str | None:
        if hole == "{d}":
            day, time = self.day(date.fromisoformat(text[:10])), text[11:16]
            return day if time in ("", "00:00") else f"{day} ({time})"
        return text if hole in ("{s}", "{w}") else self.translated(text)

    def _local(self, phrase: str) -> str:
        for word, in_spain in _spanish()["spain"].items() if self.currency == "EUR" else ():
            phrase = phrase.replace(word, in_spain)
        return phrase

    def _figures(self, text: str) -> str:
        if not self._in_spanish or self.currency in _DECIMAL_POINT:
            return text
        return re.sub(_NUMBER, lambda found: found[0].translate(_SWAPPED), text)
