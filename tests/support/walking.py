"""Writes operations from the schema itself, so that tests reach fields that are added later."""

from graphql import (
    get_named_type,
    is_enum_type,
    is_input_object_type,
    is_leaf_type,
    is_list_type,
    is_non_null_type,
    is_object_type,
    is_required_argument,
    is_required_input_field,
)

from contador.graphql.core.fields import PermissionCheck
from contador.graphql.schema import schema

TYPES = schema._schema
ROOTS = {
    "query": TYPES.query_type,
    "mutation": TYPES.mutation_type,
    "subscription": TYPES.subscription_type,
}
_LITERALS = {"Date": '"2025-10-01"', "DateTime": '"2025-10-01T00:00Z"', "Boolean": "true"}


def granted(principal, field):
    rules = field.extensions["strawberry-definition"].extensions
    needed = [
        each.permission for each in rules if isinstance(each, PermissionCheck) and each.permission
    ]
    return all(map(principal.may, needed))


def fields_of(kind, principal):
    assert is_object_type(kind), f"The walk must learn to enter {kind}"
    return {name: each for name, each in kind.fields.items() if granted(principal, each)}


def reachable(principal):
    """Each type that a role can get to, with those of its fields that load further data."""
    return {
        kind.name: {name for name, each in fields_of(kind, principal).items() if loads(each)}
        for kind in _first_met(list(ROOTS.values()), principal)
        if not kind.name.endswith(("Connection", "Edge"))
    }


def loads(field):
    return field.extensions["strawberry-definition"].is_async


def literal(kind, text, name=""):
    """A value of an input type, with `text` for every id and string."""
    kind = kind.of_type if is_non_null_type(kind) else kind
    if is_list_type(kind):
        return f"[{literal(kind.of_type, text)}]"
    if is_input_object_type(kind):
        return f"{{{_given(kind.fields, is_required_input_field, text)}}}"
    if is_enum_type(kind):
        return "CSV" if "CSV" in kind.values else next(iter(kind.values))
    if (kind.name, name) == ("Date", "until"):
        return '"2025-11-01"'
    return f'"{text}"' if kind.name in ("ID", "String") else _LITERALS.get(kind.name, "1")


def _given(inputs, required, text):
    def wanted(name, each):
        named = get_named_type(each.type).name == "ID" or name == "text"
        return required(each) or (text and (named or name == "filter"))

    chosen = (f"{n}: {literal(e.type, text, n)}" for n, e in inputs.items() if wanted(n, e))
    return " ".join(chosen)


def call(name, field, text=""):
    arguments = _given(field.args, is_required_argument, text)
    return f"{name}({arguments})" if arguments else name


def selection(field, principal, text="", *, deep=False):
    """A field's own values. If `deep`, all under it too, each type opened where it is met first."""
    top = get_named_type(field.type)
    if is_leaf_type(top):
        return ""
    opened_by = _first_met([top], principal)

    def written(kind, whole):
        parts = ["__typename"]
        for name, each in fields_of(kind, principal).items():
            if is_leaf_type(found := get_named_type(each.type)):
                parts.append(call(name, each, text))
            elif whole or name in ("edges", "node"):
                inner = written(found, whole and opened_by[found] == (kind, name))
                parts.append(call(name, each, text) + inner)
        return f" {{ {' '.join(parts)} }}"

    return written(top, deep)


def _first_met(kinds, principal):
    """Each object type that can be reached from some, with the field that leads to it soonest."""
    opened_by = dict.fromkeys(kinds)
    for kind in kinds:
        for name, each in fields_of(kind, principal).items():
            if not is_leaf_type(found := get_named_type(each.type)) and found not in opened_by:
                opened_by[found] = kind, name
                kinds.append(found)
    return opened_by
