"""Expected values are worked by hand from the rules."""

import pytest

from contador.domain.core.errors import Invalid, MissingPrice
from tests.support.bills import quote, sums
from tests.support.messages import refusing

PARTS = {"generation": 400, "transmission": 50, "distribution": 300, "retail": 150, "losses": 80}


def colombia(prices=None, until="2024-04-05", kwh=200, **terms):
    return sums(
        quote(
            "co/residential",
            "2024-03-05",
            until,
            {"kwh": kwh},
            prices or {"unit_cost": 1000},
            **terms,
        )
    )


@pytest.mark.parametrize(
    ("terms", "total"),
    [
        ({"stratum": 1, "altitude_m": 999}, "96200"),
        ({"stratum": 1, "altitude_m": 1000}, "122000"),
        ({"stratum": 2, "altitude_m": 2600, "subsidy_percent": "40"}, "148000"),
        ({"stratum": 3, "altitude_m": 2600}, "180500"),
        ({"stratum": 4}, "200000"),
        ({"stratum": 5}, "240000"),
        ({"stratum": 6}, "240000"),
    ],
)
def test_the_stratum_and_the_altitude_set_the_subsidy_or_the_contribution(terms, total):
    assert colombia(**terms)["total"] == total


def test_the_subsidy_covers_only_what_was_used_and_two_months_have_twice_the_allowance():
    assert colombia(kwh=100, stratum=2, altitude_m=0)["subsidy"] == "-50000"
    assert colombia(until="2024-05-04", kwh=400, stratum=2, altitude_m=0)["subsidy"] == "-173000"


def test_the_unit_cost_may_be_given_in_its_parts_but_not_in_some_of_them():
    assert colombia(PARTS | {"restrictions": "20.5"}, stratum=4)["total"] == "200100"
    with refusing(MissingPrice, "unit_cost"):
        colombia(PARTS, stratum=4)


@pytest.mark.parametrize(
    ("terms", "rule"),
    [
        ({"stratum": 2}, "depends on the altitude"),
        ({"stratum": 3, "altitude_m": 0, "subsidy_percent": 16}, "at most 15%"),
    ],
)
def test_a_subsidy_beyond_the_law_or_the_facts_is_refused(terms, rule):
    with refusing(Invalid, rule):
        colombia(**terms)


def test_a_vehicles_demand_is_billed_in_full_if_its_highest_is_in_the_peak_band():
    usage = {"kwh": {}, "kw": {"base": "3", "peak": "5.5"}}
    assert sums(quote("ec/BV-VE", "2021-06-01", "2021-07-01", usage))["demand"] == "22.28"
