"""The operator's TOML files."""

import tomllib
from decimal import Decimal
from typing import TypeVar

import msgspec

from contador.adapters.files.text import as_utf8
from contador.domain.core.errors import Invalid

T = TypeVar("T")


def read_toml(name: str, data: bytes, kind: type[T]) -> T:
    try:
        text = as_utf8(name, data).decode()
    except Invalid:
        raise Invalid(f"{name} is not text in UTF-8. Save it again as that.") from None
    try:
        return msgspec.convert(tomllib.loads(text, parse_float=Decimal), kind)
    except (ValueError, msgspec.ValidationError, RecursionError) as error:
        raise Invalid(f"{name}: {str(error).replace('`$.', '`').rstrip('.')}.") from None
