"""References: which entry holds each, and when two spellings are of one payment."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from contador.domain.core.events import Recorded
from contador.domain.ledger.entries import FREES_REFERENCE, EntryPosted, Kind

_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")


class Likeness(NamedTuple):
    """Two movements that share all this are one, whose reference was written in two ways."""

    account: str
    kind: Kind
    day: date
    amount: Decimal | None
    reference: str


def likeness(
    account: str, kind: Kind, day: date, amount: Decimal | None, reference: str
) -> Likeness:
    """The reference is taken without its case, its spacing and its numbers' leading zeros."""
    letters = "".join(unicodedata.normalize("NFKC", reference).casefold().split())
    return Likeness(account, kind, day, amount, _LEADING_ZEROS.sub("", letters))


def likeness_of(fact: EntryPosted) -> Likeness:
    return likeness(fact.account, fact.kind, fact.day, fact.amount, fact.reference)


def by_reference(history: Iterable[Recorded[EntryPosted]]) -> dict[str, Recorded[EntryPosted]]:
    """The entries of an account's ledger stream that hold their references."""
    held = {}
    for recorded in history:
        if recorded.event.reverses is None:
            held[recorded.event.reference] = recorded
        elif recorded.event.kind in FREES_REFERENCE:
            held.pop(recorded.event.reference, None)
    return held
