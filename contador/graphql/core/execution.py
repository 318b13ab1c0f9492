"""Completes plain fields without the cost of resolving each: a month's chart has 15,000."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from graphql import (
    GraphQLEnumType,
    GraphQLList,
    GraphQLObjectType,
    GraphQLScalarType,
    get_nullable_type,
    is_non_null_type,
)
from graphql.execution.collect_fields import FieldDetailsList
from strawberry.schema.schema import StrawberryGraphQLCoreExecutionContext
from strawberry.schema.schema_converter import GraphQLCoreConverter

from contador.graphql.core.tables import Table

_TYPENAME = "__typename"


class _PlainField(NamedTuple):
    """A scalar or an enum that is an attribute of its object, with no resolver and no guard."""

    attribute: str
    write: Callable[[Any], Any]
    is_required: bool

    def of(self, source: object) -> Any:
        value = getattr(source, self.attribute)
        if value is None and self.is_required:
            raise TypeError("A required field is null")
        return None if value is None else self.write(value)


@cache
def _plain_fields(kind: GraphQLObjectType) -> dict[str, _PlainField]:
    # Many clients ask every object for it. Any attribute will do, since it is always the same.
    plain = {_TYPENAME: _PlainField("__class__", lambda _: kind.name, is_required=True)}
    for name, field in kind.fields.items():
        declared = field.extensions.get(GraphQLCoreConverter.DEFINITION_BACKREF)
        leaf = get_nullable_type(field.type)
        if (
            declared
            and declared.is_basic_field
            and isinstance(leaf, GraphQLScalarType | GraphQLEnumType)
        ):
            is_required = is_non_null_type(field.type)
            plain[name] = _PlainField(declared.python_name, leaf.coerce_output_value, is_required)
    return plain


class PlainFieldExecutor(StrawberryGraphQLCoreExecutionContext):
    """Whatever fails on a short cut is done again the library's way, which reports the error."""

    def execute_field(
        self,
        parent_type: GraphQLObjectType,
        source: Any,
        field_details_list: FieldDetailsList,
        path: Any,
        position_context: Any,
    ) -> Any:
        if field := _plain_fields(parent_type).get(_name(field_details_list)):
            with suppress(Exception):
                return field.of(source)
        return super().execute_field(
            parent_type, source, field_details_list, path, position_context
        )

    def complete_list_value(
        self,
        return_type: GraphQLList[Any],
        field_details_list: FieldDetailsList,
        info: Any,
        path: Any,
        result: Any,
        position_context: Any,
    ) -> Any:
        kind = return_type.of_type
        kind = kind.of_type if is_non_null_type(kind) else kind
        if isinstance(kind, GraphQLObjectType) and not kind.is_type_of:
            plain = _plain_fields(kind)
            asked = self.collect_subfields(kind, field_details_list).grouped_field_set
            names = {key: _name(details) for key, details in asked.items()}
            if isinstance(result, Table):
                return _rows(result, kind, names)
            if type(result) is list and names and plain.keys() >= set(names.values()):
                fields = [(key, plain[name].of) for key, name in names.items()]
                with suppress(Exception):
                    if not any(item is None for item in result):
                        return [{key: of(item) for key, of in fields} for item in result]
        return super().complete_list_value(
            return_type, field_details_list, info, path, result, position_context
        )


def _name(details: FieldDetailsList) -> str:
    return details[0].node.name.value


def _rows(table: Table, kind: GraphQLObjectType, names: dict[str, str]) -> list[dict[str, Any]]:
    """`names` are the fields asked for, by their keys in the answer."""
    rows: list[dict[str, Any]] = [{} for _ in range(table.length)]
    for key, name in names.items():
        if name == _TYPENAME:
            values = [kind.name] * table.length
        else:
            values = table.columns[_plain_fields(kind)[name].attribute]()
        for row, value in zip(rows, values, strict=True):
            row[key] = value
    return rows
