"""Price lists that share their answers, against a search of every row for each day."""

from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from random import Random

import pytest

from contador.domain.core.periods import Period
from contador.domain.tariffs.revisions import PriceRow
from contador.tariffs_rules.prices import Layer, PriceList

FIRST = date(2025, 1, 1)
NAMES, SUMS = ("whole", "part.a", "part.b", "other"), {"whole": ["part.a", "part.b"]}


def some_row(random, *, own):
    start = FIRST + timedelta(random.randrange(40))
    until = random.choice([None, start + timedelta(random.randrange(1, 20))])
    prices = {
        name: Decimal(random.randrange(3)) for name in random.sample(NAMES, random.randint(1, 2))
    }
    if own:
        return PriceRow(None, random.choice([date.min, date.min, start]), until, "", prices)
    return PriceRow(random.choice([None, "north", "south"]), start, until, "official", prices)


def searched(layers, name, day):
    def stated(name):
        rows = [
            (order, row.region is not None, at, row.prices[name], revision or 10**6)
            for order, (rows, revision) in enumerate(layers)
            for at, row in enumerate(rows)
            if name in row.prices and row.region != "south"
            if row.start <= day < (row.until or date.max)
        ]
        return max(rows)[3:] if rows else None

    whole, parts = stated(name), [stated(part) for part in SUMS.get(name, ())]
    if parts and all(parts) and not (whole and whole[1] >= max(at for _, at in parts)):
        return sum(value for value, _ in parts)
    return whole and whole[0]


@pytest.mark.parametrize("seed", range(20))
def test_contracts_own_prices_cover_one_list_without_touching_each_other(seed):
    random = Random(seed)
    regulated = [Layer([some_row(random, own=False) for _ in "ab"], n + 1) for n in range(5)]
    shared, period = PriceList("t", "north", regulated, SUMS), Period(FIRST, FIRST + timedelta(45))
    period = random.choice(period.cut([FIRST + timedelta(random.randrange(45))]))
    for _ in range(6):
        own = [Layer([some_row(random, own=True)]) for _ in range(random.randrange(3))]
        prices, changes, families = shared.under(own) if own else shared, {}, set()
        stated = {name for rows, _ in regulated + own for row in rows for name in row.prices}
        for name in NAMES:
            values = {day: searched(regulated + own, name, day) for day in period.each_day()}
            assert {day: (p := prices.find(name, day)) and p.value for day in values} == values
            assert {p and p.value for p in prices.within(name, period)} == {*values.values()}
            days = [day for eve, day in pairwise(values) if values[eve] != values[day]]
            assert prices.changes(name, period) == days
            if name in prices.names:
                assert name in stated
                changes |= {name: days} if days else {}
                families |= {name.partition(".")[0]} if {*values.values()} != {None} else set()
        assert (prices.all_changes(period), prices.families(period)) == (changes, families)
