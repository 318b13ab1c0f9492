"""Words messages for a reader, from the gettext catalogues in `locale`. See docs/messages.md."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto
from functools import cache
from pathlib import Path
from typing import Any

from contador.domain.core.messages import Message, Text, plain_value

CATALOGUES = Path(__file__).parents[1] / "locale"
# {name}, {name:form}, or {area.code} for another entry. A brace of the text's own is doubled.
PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([\w.]+)(?::(\w+))?\}")
_LOCALE = re.compile(r"(e[ns])(?:[-_]([a-z]{2}))?(?:[-_.@].*)?")
# Spanish with no region writes 1,234.5, as tables and files do.
_ANY_SPANISH = "es_419"
_SEPARATORS = {"sentences": " ", "clauses": "; ", "lines": "\n"}
# An entry's text, or its singular and plural, by its context and its id.
Entries = Mapping[tuple[str | None, str], str | tuple[str, ...]]


class Language(StrEnum):
    ES = "es"
    EN = "en"


class Door(StrEnum):
    """Where words are read. An entry with this as its context outranks the one with none."""

    CLI = auto()
    API = auto()
    CONSOLE = auto()
    DOCUMENT = auto()


@cache
def entries(locale: str, area: str) -> Entries:
    """Read when first needed, so a command with nothing to word does not even import Babel."""
    path = CATALOGUES / locale / f"{area}.po"
    if not path.is_file():
        return {}
    from babel.messages.pofile import read_po

    with path.open("rb") as file:
        catalogue: Any = read_po(file, abort_invalid=True)
    return {
        (entry.context, entry.id[0] if entry.pluralizable else entry.id): entry.string
        for entry in catalogue
        if entry.id
    }


@cache
def _marks(locale: str) -> dict[int, str]:
    """Turns the marks of 1,234.5 into a locale's."""
    from babel import Locale, UnknownLocaleError, numbers

    try:
        known = Locale.parse(locale if "_" in locale else _ANY_SPANISH)
    except UnknownLocaleError:
        known = Locale.parse(_ANY_SPANISH)
    return {ord(","): numbers.get_group_symbol(known), ord("."): numbers.get_decimal_symbol(known)}


@dataclass(frozen=True)
class Wording:
    """`locale` is a language with perhaps a region, such as `en`, `es` or `es_ES`."""

    locale: str = Language.EN
    door: Door | None = None

    @classmethod
    def asked_for(cls, languages: str | None, door: Door) -> "Wording":
        """From a list as in Accept-Language. With no Spanish or English in it, it is English."""
        offers = []
        for offer in (languages or "").lower().replace(" ", "").split(","):
            tag, _, weight = offer.partition(";q=")
            if (known := _LOCALE.fullmatch(tag)) and re.fullmatch(r"([01](\.\d*)?)?", weight):
                language, region = known.groups()
                locale = f"es_{region.upper()}" if language == "es" and region else language
                offers.append((float(weight or 1), locale))
        best, locale = max(offers, key=lambda offer: offer[0], default=(0, Language.EN))
        return cls(locale if best else Language.EN, door)

    @property
    def language(self) -> Language:
        return Language(self.locale[:2])

    def text(self, text: Text) -> str:
        return text if isinstance(text, str) else self._message(text.code, text.values)

    def phrase(
        self,
        english: str,
        plural: str | None = None,
        /,
        *,
        context: str | None = None,
        **values: Any,
    ) -> str:
        """A door's own words, which are written in English where they are used."""
        template = self._entry("phrases", english, context) or (english, plural or english)
        return self._filled(template, {name: plain_value(v) for name, v in values.items()})

    def throughout(self, value: Any) -> Any:
        """The same lists and dictionaries, with each message in them worded, stored ones too."""
        if isinstance(value, Message):
            return self.text(value)
        if isinstance(value, dict):
            if _is_message(value):
                return self._message(value["msgid"], value["values"])
            return {key: self.throughout(inner) for key, inner in value.items()}
        return [self.throughout(item) for item in value] if type(value) is list else value

    def label(self, code: str) -> str | None:
        """The name of the lines with a code, if it is one of those that ship."""
        known = self._entry("label", f"label.line.{code}", None)
        return self._filled(known, {}) if known else None

    def band(self, band: str) -> str:
        """A regulator's name for a band stays as it is. Ours, such as `block 2`, are English."""
        if self.language is Language.EN:
            return band
        name, _, number = band.rpartition(" ")
        period, _, kind = (name if number.isdigit() else band).rpartition(" ")
        if not (known := self._entry("label", f"label.band.{kind}", None)):
            return band
        own = self._filled(known, {"number": number})
        return f"{self.band(period)}, {own}" if period else own

    def number(self, value: Decimal | int | float | str) -> str:
        return self._figures(format(Decimal(str(value)), ",f"))

    def day(self, day: date) -> str:
        """As it is typed, but in a document as it is read: 1 Oct 2025."""
        if self.door is not Door.DOCUMENT:
            return day.isoformat()
        return f"{day.day} {self.month(day)} {day.year}"

    def month(self, day: date) -> str:
        return self._message("core.months", {}).split()[day.month - 1]

    def _figures(self, text: str) -> str:
        return text if self.language is Language.EN else text.translate(_marks(self.locale))

    def _entry(self, area: str, key: str, context: str | None) -> str | tuple[str, ...] | None:
        if not area.isidentifier():
            return None
        for locale in (self.locale, self.language):
            known = entries(locale, area)
            if entry := known.get((context, key)) or known.get((None, key)):
                return entry
        return None

    def _message(self, code: str, values: Mapping[str, Any]) -> str:
        """A code with no entry, as from a newer release, is shown with its values."""
        if template := self._entry(code.partition(".")[0], code, self.door):
            return self._filled(template, values)
        return " ".join([code, *(f"{name}={self._value(v, None)}" for name, v in values.items())])

    def _filled(self, template: str | tuple[str, ...], values: Mapping[str, Any]) -> str:
        def fill(placeholder: re.Match[str]) -> str:
            name, form = placeholder.groups()
            if name is None:
                return placeholder[0][0]
            text = self._message(name, values) if "." in name else self._value(values[name], form)
            return text[:1].upper() + text[1:] if form == "capital" else text

        if not isinstance(template, str):
            template = template[0] if str(values.get("count", 1)) == "1" else template[1]
        return PLACEHOLDER.sub(fill, template).rstrip(" ")

    def _value(self, value: Any, form: str | None) -> str:
        if isinstance(value, list | tuple):
            return self._listed([self._value(item, form) for item in value], form)
        if isinstance(value, dict):
            if _is_message(value):
                return self._message(value["msgid"], value["values"])
            return self._message("core.money" if "currency" in value else "core.period", value)
        if value is None:
            return ""
        if form == "number":
            return self.number(value)
        if form == "band":
            return self.band(value)
        if form == "line":
            return self._line(value)
        if form == "decimal":
            return self._figures(str(value))
        if form == "day" and self.door is Door.DOCUMENT:
            day, time = self.day(date.fromisoformat(value[:10])), value[11:16]
            return day if time in ("", "00:00") else f"{day} ({time})"
        return str(value)

    def _line(self, code: str) -> str:
        """A line's code or a price's name inside a sentence. English shows it as it is typed."""
        family, dot, kind = code.partition(".")
        if self.language is Language.EN or not (name := self.label(family)):
            return code
        name = name if name.split()[0].isupper() else name[0].lower() + name[1:]
        return f"{name} {self.band(kind)}" if dot else name

    def _listed(self, items: list[str], form: str | None) -> str:
        if form in ("and", "or") and len(items) > 1:
            ends = {"others": ", ".join(items[:-1]), "last": items[-1]}
            return self._message("core.and" if form == "and" else "core.or", ends)
        return _SEPARATORS.get(form or "", ", ").join(filter(None, items))


def _is_message(value: dict[Any, Any]) -> bool:
    shaped = value.keys() == {"msgid", "values"}
    return shaped and isinstance(value["msgid"], str) and isinstance(value["values"], dict)


# For logs, webhooks and whatever else has no one reader.
ENGLISH = Wording()
_reader = ContextVar("reader", default=ENGLISH)


@contextmanager
def reading_as(wording: Wording) -> Iterator[None]:
    """A door says whom it is answering, for a command or a request."""
    token = _reader.set(wording)
    try:
        yield
    finally:
        _reader.reset(token)


def reader() -> Wording:
    return _reader.get()


def word(text: Text) -> str:
    return reader().text(text)


def phrase(english: str, plural: str | None = None, /, **values: Any) -> str:
    return reader().phrase(english, plural, **values)
