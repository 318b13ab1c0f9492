"""Scalars that keep amounts exact and instants unambiguous."""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any, NewType, TypeVar

import strawberry
from graphql import GraphQLError
from strawberry.types.scalar import ScalarDefinition

from contador.adapters import wording
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.money import number
from contador.domain.core.periods import check_day, position_or_instant, read_instant

T = TypeVar("T")
Language = wording.Language
strawberry.enum(Language, description="The language of a PDF.")

if TYPE_CHECKING:
    AsOf = int | datetime
    JSON = Any
    Position = int
else:
    from strawberry.scalars import JSON

    AsOf = NewType("AsOf", object)
    Position = NewType("Position", int)

AsOfArgument = Annotated[
    AsOf | None,
    strawberry.argument(
        description="Answer as the log stood then. Fields below inherit it. The default is now."
    ),
]


def _parser(parse: Callable[[Any], T]) -> Callable[[Any], T]:
    def parse_value(value: Any) -> T:
        try:
            return parse(value)
        except ContadorError as error:
            raise GraphQLError(wording.word(error.message)) from None

    return parse_value


def _decimal(value: Any) -> Decimal:
    if isinstance(value, float):
        raise Invalid("server.decimal_as_float", number=value)
    return number(value)


def _day(value: Any) -> date:
    try:
        return check_day(date.fromisoformat(str(value)))
    except ValueError:
        raise Invalid("core.not_a_day", text=str(value)) from None


def _position(value: Any) -> int:
    try:
        return int(str(value))
    except ValueError:
        raise Invalid("server.not_a_position", text=str(value)) from None


SCALARS: dict[object, ScalarDefinition] = {
    Decimal: strawberry.scalar(
        name="Decimal",
        description='An exact number, written as a string such as "27.93".',
        serialize=lambda value: format(value, "f"),
        parse_value=_parser(_decimal),
    ),
    date: strawberry.scalar(
        name="Date",
        description="A day at the supply point, such as 2025-10-01.",
        serialize=date.isoformat,
        parse_value=_parser(_day),
    ),
    datetime: strawberry.scalar(
        name="DateTime",
        description="An instant with its offset, such as 2025-10-01T00:00:00+02:00.",
        serialize=datetime.isoformat,
        parse_value=_parser(lambda value: read_instant(str(value))),
    ),
    Position: strawberry.scalar(
        name="Position",
        description="A place in the log: a whole number that may outgrow 32 bits.",
        serialize=int,
        parse_value=_parser(_position),
    ),
    AsOf: strawberry.scalar(
        name="AsOf",
        description='A log position such as 120, or an instant such as "2026-01-31T12:00Z".',
        parse_value=_parser(lambda value: position_or_instant(str(value))),
    ),
}


def exact_object(value: Any, *, field: str) -> dict[str, Any]:
    """A JSON object, with each float as the digits that were sent."""

    def exact(part: Any, depth: int) -> Any:
        if depth > 20:
            raise Invalid("server.nested_too_deeply", name=field, field=field)
        if isinstance(part, dict):
            return {key: exact(item, depth + 1) for key, item in part.items()}
        if isinstance(part, list):
            return [exact(item, depth + 1) for item in part]
        return repr(part) if isinstance(part, float) else part

    if not isinstance(value, dict | None):
        raise Invalid("server.not_an_object", name=field, field=field)
    return dict(exact(value or {}, 0))


__all__ = ["JSON", "SCALARS", "AsOf", "AsOfArgument", "Position", "exact_object"]
