from pathlib import Path

from graphql import build_schema, find_breaking_changes

COMMITTED = Path(__file__).parents[2] / "schema.graphql"
RELEASED = Path(__file__).parents[1] / "released/released.graphql"


def test_the_committed_schema_is_current(office):
    assert office.text("schema") == COMMITTED.read_text("utf-8"), "Run: make schema"


def breaking(old, new):
    return [each.description for each in find_breaking_changes(*map(build_schema, (old, new)))]


def test_nothing_that_was_released_is_broken(office):
    assert breaking(RELEASED.read_text("utf-8"), office.text("schema")) == []


def test_a_total_that_may_now_be_null_would_be_caught():
    released = RELEASED.read_text("utf-8")
    found = breaking(released, released.replace("  total: Decimal!", "  total: Decimal"))
    assert any("Bill.total" in each for each in found)


def test_every_field_has_a_description(office):
    types = build_schema(office.text("schema")).type_map
    bare = [
        f"{name}.{field}"
        for name, kind in types.items()
        for field, definition in getattr(kind, "fields", {}).items()
        if not name.startswith("__") and not definition.description
    ]
    assert bare == []
