"""Tests on a contract's terms, which decide what applies to it."""

from collections.abc import Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any

from msgspec import Struct


class TariffData(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A piece of a tariff's definition. A mistyped key is refused."""


class TermTest(TariffData, frozen=True, kw_only=True, omit_defaults=True):
    """Bounds on a number, or on the highest of a list. A term that was not given fails them."""

    given: bool | None = None
    below: Decimal | None = None
    at_most: Decimal | None = None
    above: Decimal | None = None
    at_least: Decimal | None = None
    ascending: bool = False
    whole: bool = False

    def passes(self, value: Any) -> bool:
        if self.given is not None:
            return self.given == (value is not None)
        if value is None:
            return False
        values = value if isinstance(value, tuple) else (value,)
        highest = max(values)
        return (
            (self.below is None or highest < self.below)
            and (self.at_most is None or highest <= self.at_most)
            and (self.above is None or highest > self.above)
            and (self.at_least is None or highest >= self.at_least)
            and (not self.ascending or all(a <= b for a, b in pairwise(values)))
            and (not self.whole or not any(number % 1 for number in values))
        )


# Each term must equal the value, be among the list, or pass the test.
When = dict[str, bool | int | str | list[str] | TermTest]


def holds(when: When, terms: Mapping[str, Any]) -> bool:
    for name, wanted in when.items():
        value = terms.get(name)
        if isinstance(wanted, TermTest):
            passes = wanted.passes(value)
        elif isinstance(wanted, list):
            passes = value in wanted
        else:
            passes = value == wanted
        if not passes:
            return False
    return True
