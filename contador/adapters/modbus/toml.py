"""Reads the operator's TOML files: device maps and a collector's settings."""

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
        raise Invalid("monitoring.file_not_utf8", file=name) from None
    try:
        return msgspec.convert(tomllib.loads(text, parse_float=Decimal), kind)
    except Invalid as error:
        raise Invalid("core.at", place=name, cause=error) from None
    except (ValueError, msgspec.ValidationError, RecursionError) as error:
        raise Invalid("monitoring.bad_file", file=name, detail=detail_of(error)) from None


def detail_of(error: Exception) -> str:
    """The parser's own words, which name the line or the setting at fault."""
    return str(error).replace("`$.", "`").rstrip(".")
