"""Shortens lists of names for a message, since a feeder may have thousands."""

from collections.abc import Collection, Iterable

from contador.domain.core.messages import Message, Text, message, suggest

_MOST_CHOICES = 30


def first_few(items: Iterable[Text], most: int = 8) -> Message | list[Text]:
    """The distinct items, or the first of them and a count of the rest."""
    distinct = list(dict.fromkeys(items))
    if len(distinct) <= most:
        return distinct
    return message("grid.and_more", items=distinct[:most], count=len(distinct) - most)


def suggest_briefly(name: str, known: Collection[str]) -> Message:
    """As `suggest`, but a long list of choices is cut short."""
    hint = suggest(name, known)
    if hint.code == "core.choose_from":
        return message("core.choose_from", names=first_few(known, _MOST_CHOICES))
    return hint
