"""JSON documents, with their numbers kept exact."""

import json
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from contador.adapters.files.text import as_utf8, read_bytes
from contador.domain.core.errors import Invalid, suggest
from contador.tariffs_rules.cases import Case, MonthlyCase

C = TypeVar("C", Case, MonthlyCase)
_REMARKS = ("about", "origin", "expect", "tolerance")


def read_json(path: Path, encoding: str | None = None) -> Any:
    return parse_json(as_utf8(path.name, read_bytes(path), encoding), path.name)


def parse_json(text: bytes, name: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if found.setdefault(key, value) != value:
                raise Invalid(f'{name}: "{key}" is given twice, with different values.')
        return found

    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        raise Invalid(f"{place}: this is not JSON ({error.msg}).") from None
    except (RecursionError, ValueError):
        raise Invalid(f"{name} is nested too deeply, or has too long a number.") from None


def read_case(path: Path, encoding: str | None = None) -> Case:
    return case_of(read_json(path, encoding), path.name)


def case_of(document: Any, name: str) -> Case:
    return _converted(document, name, Case)


def any_case_of(document: Any, name: str) -> Case | MonthlyCase:
    if isinstance(document, dict) and "months" in document:
        return _converted(document, name, MonthlyCase)
    return case_of(document, name)


def _converted(document: Any, name: str, kind: type[C]) -> C:
    keys: list[str] = [each.encode_name for each in msgspec.structs.fields(kind)]
    if not isinstance(document, dict):
        raise Invalid(f"{name} must hold one JSON object, with {', '.join(keys)}.")
    for key in document:
        if key not in (*keys, *_REMARKS):
            raise Invalid(f'{name}: a case has no "{key}". {suggest(key, keys)}')
    try:
        return msgspec.convert({k: v for k, v in document.items() if v is not None}, kind)
    except msgspec.ValidationError as error:
        cause = str(error).replace("Invalid RFC3339 encoded date", "Expected a day as YYYY-MM-DD")
        raise Invalid(f"{name}: {cause}.") from None
