"""Identifiers and free text that users choose."""

import unicodedata

from contador.domain.core.errors import Invalid

LONGEST_ID = 100
LONGEST_TEXT = 1000


def identifier(value: str, *, field: str) -> str:
    """An id as it is stored: the same letters always give the same text."""
    text = unicodedata.normalize("NFC", value.strip())
    if not text:
        raise Invalid("core.empty", name=field, field=field)
    if len(text) > LONGEST_ID:
        raise Invalid("core.too_long", name=field, most=LONGEST_ID, field=field)
    if not text.isprintable():
        raise Invalid("core.unprintable", name=field, text=repr(text), field=field)
    return text


def free_text(value: str | None, *, field: str) -> str | None:
    text = (value or "").strip()
    if len(text) > LONGEST_TEXT:
        raise Invalid("core.too_long", name=field, most=LONGEST_TEXT, field=field)
    if any(char == "\0" or unicodedata.category(char) == "Cs" for char in text):
        raise Invalid("core.not_text", name=field, field=field)
    return text or None


def search_key(text: str) -> str:
    """Text for comparing names as people type them: no case, accents or extra spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(unaccented.split())
