"""The short cuts for plain fields give the library's own answers, and its own errors."""

from decimal import Decimal
from enum import Enum

import pytest
import strawberry

from contador.graphql.core.execution import PlainFieldExecutor
from tests.support.office import HOME


@strawberry.enum
class Side(Enum):
    DEBIT = "debit"


@strawberry.type
class Row:
    count: int
    amount: Decimal | None = None
    side: Side = Side.DEBIT

    @strawberry.field
    def twice(self) -> int:
        return 2 * self.count


LISTS = {
    "sound": [Row(count=1, amount=Decimal("1.50")), Row(count=2)],
    "empty": [],
    "null item": [Row(count=1), None],
    "null field": [Row(count=1), Row(count=None)],
    "too large": [Row(count=2**40), Row(count=3)],
}


@strawberry.type
class Query:
    @strawberry.field
    def strict(self, case: str) -> list[Row] | None:
        return LISTS[case]

    @strawberry.field
    def lax(self, case: str) -> list[Row | None]:
        return LISTS[case]


@pytest.mark.parametrize("case", LISTS)
@pytest.mark.parametrize(
    "fields",
    [
        "count amount side",
        "__typename",
        "n: count kind: __typename count ... on Row { side }",
        "count @skip(if: true)",
        "amount count twice",
    ],
)
def test_a_list_is_answered_as_the_library_answers_it(case, fields):
    query = f"query($c: String!) {{ strict(case: $c) {{ {fields} }} lax(case: $c) {{ {fields} }} }}"
    ours, theirs = (
        strawberry.Schema(Query, execution_context_class=executor).execute_sync(query, {"c": case})
        for executor in (PlainFieldExecutor, None)
    )
    assert repr(ours.data) == repr(theirs.data)
    assert [error.formatted for error in ours.errors or ()] == [
        error.formatted for error in theirs.errors or ()
    ]


def test_a_table_has_every_field_of_its_type_under_any_alias(office, api):
    office.supply("A", HOME, kwh="1.5")
    query = """{ loadCurve(contract: "A:1", from: "2025-10-26", until: "2025-10-27") { intervals {
        __typename at: start end kwh kvarh exportKwh rawKwh quality rule scaled position
        ... on BandedInterval { band } } } }"""
    assert api.data(query)["loadCurve"]["intervals"][2] == {
        "__typename": "BandedInterval",
        "at": "2025-10-26T02:00:00+02:00",
        "end": "2025-10-26T02:00:00+01:00",
        "kwh": "1.5",
        "kvarh": None,
        "exportKwh": None,
        "rawKwh": "1.5",
        "quality": "MEASURED",
        "rule": None,
        "scaled": False,
        "position": None,
        "band": "P3",
    }
