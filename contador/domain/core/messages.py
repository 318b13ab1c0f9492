"""A message: a code with values, which each door words for its reader. See docs/messages.md."""

import errno
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from enum import Enum
from typing import Any

from msgspec import Struct, field, to_builtins

_SYSTEM_CODES = {
    errno.EACCES: "core.system.denied",
    errno.EADDRINUSE: "core.system.address_in_use",
    errno.ECONNREFUSED: "core.system.refused",
    errno.EISDIR: "core.system.is_folder",
    errno.ENOENT: "core.system.missing",
    errno.ENOSPC: "core.system.disk_full",
    errno.ENOTDIR: "core.system.not_folder",
    errno.EROFS: "core.system.read_only",
}


class Message(Struct, frozen=True):
    """Make one with `message`. Its values are as JSON holds them, so it is the same once stored."""

    code: str = field(name="msgid")
    values: dict[str, Any]

    def __hash__(self) -> int:
        return hash((self.code, frozenset(v for v in self.values.values() if type(v) is str)))


# A message, or words that are shown as they are: a user's own, or a sentence of format 1.
Text = Message | str


def message(code: str, /, **values: object) -> Message:
    return Message(code, {name: plain_value(value) for name, value in values.items()})


def plain_value(value: object) -> Any:
    """A value as a message holds it. A refusal stands for its message."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, date):
        return str(value)
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, OSError):
        code = _SYSTEM_CODES.get(value.errno or 0)
        return plain_value(message(code)) if code else value.strerror or str(value)
    if isinstance(value, Exception):
        return plain_value(getattr(value, "message", None) or str(value))
    if isinstance(value, Struct) or hasattr(value, "__dataclass_fields__"):
        return to_builtins(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [plain_value(item) for item in value]
    return str(value)


def suggest(name: str, known: Iterable[str]) -> Message:
    """Points from a mistyped name to the right one, or lists them all."""
    names = list(known)
    by_lower_case = {known_name.lower(): known_name for known_name in names}
    if close := get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.8):
        return message("core.did_you_mean", name=by_lower_case[close[0]])
    return message("core.choose_from", names=names) if names else message("core.no_choices")
