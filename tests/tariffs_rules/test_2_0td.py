"""Expected values are worked by hand from the CNMC's rules and the published prices."""

import pytest

from contador.domain.core.errors import MissingPrice
from tests.support.bills import amounts, quote, sums
from tests.support.messages import refusing

RETAIL = {
    "power_per_day.P1": "0.1",
    "power_per_day.P2": "0",
    "energy.P1": "0.2",
    "energy.P2": "0.1",
    "energy.P3": "0.05",
}
USE = {"kwh": {"P1": "100", "P2": "100", "P3": "200"}}


def home(start="2026-06-01", until="2026-07-01", usage=USE, prices=RETAIL, **terms):
    """With these defaults: power 15.00, energy 40.00 and a social bonus of 0.57."""
    return quote("es/2.0TD", start, until, usage, prices, **{"contracted_kw": "5/5"} | terms)


def test_a_leap_year_has_366_days():
    bill = home("2024-02-01", "2024-03-01", prices=None, access_only=True)
    assert amounts(bill, "power_toll") == ["8.88", "0.31"]  # 5 × 22.401746 × 29 / 366


def test_a_line_is_cut_only_where_its_own_price_changes():
    bill = home("2023-12-17", "2024-01-16", prices=None, access_only=True)
    assert amounts(bill, "energy_toll")[:2] == ["1.45", "1.65"]  # 50 kWh at each year's price
    assert amounts(bill, "energy_charge") == ["4.39", "0.88", "0.44"]  # The same in both years.
    assert amounts(bill, "power_charge")[:2] == ["0.61", "0.61"]  # Over 365 days, then 366.


@pytest.mark.parametrize(
    ("issued", "tax"), [("2026-03-21", "2.84"), ("2026-03-22", "0.40"), ("2026-06-01", "2.84")]
)
def test_the_electricity_tax_follows_the_issue_date_and_has_a_minimum(issued, tax):
    assert sums(home("2026-01-01", "2026-01-31", issued=issued))["electricity_tax"] == tax


@pytest.mark.parametrize(("kw", "percent"), [("9.9/9.9", "10"), ("5/10", "21")])
def test_the_reduced_vat_of_spring_2026_is_for_supplies_below_10_kw(kw, percent):
    assert amounts(home("2026-03-01", "2026-04-01", contracted_kw=kw), "vat", "price") == [percent]


def test_a_bill_warns_where_a_reduced_vat_cannot_be_decided_from_the_contract():
    assert "give vat_percent" in home("2024-02-01", "2024-03-01")["notes"][0]
    assert home("2024-02-01", "2024-03-01", vat_percent=10)["notes"] == []


@pytest.mark.parametrize(
    ("terms", "code", "taxes"),
    [
        ({"zone": "baleares"}, "vat", ["12.90"]),
        ({"zone": "canarias"}, "igic", ["0.00", "0.21"]),
        ({"zone": "canarias", "dwelling": False}, "igic", ["1.75", "0.21"]),
        ({"zone": "canarias", "vat_percent": "5"}, "igic", ["3.07"]),
        ({"zone": "ceuta"}, "ipsi", ["0.58", "0.12"]),
        ({"zone": "melilla", "vat_percent": "2"}, "ipsi", ["1.23"]),
    ],
)
def test_each_zone_has_its_tax(terms, code, taxes):
    bill = home(meter_rental_per_day="0.1", **terms)  # 58.41 with its tax, and 3.00 of rent.
    assert amounts(bill, code) == taxes
    assert set(sums(bill)) & {"vat", "igic", "ipsi"} == {code}


def test_only_some_amounts_bear_the_electricity_tax():
    extras = [{"amount": "45", "electricity_tax": True}, {"amount": "7", "electricity_tax": False}]
    bill = home(extras=extras, tax_social_bonus=False)
    assert amounts(bill, "electricity_tax", "quantity") == ["100.00"]
    assert amounts(bill, "vat", "quantity") == ["112.68"]


@pytest.mark.parametrize(("exported", "credit"), [("100", "-6.00"), ("1000", "-40.00")])
def test_surplus_is_credited_up_to_the_energy_billed(exported, credit):
    bill = home(usage=USE | {"export_kwh": exported}, prices=RETAIL | {"surplus": "0.06"})
    assert sums(bill)["surplus_credit"] == credit


def test_excess_power_is_billed_only_without_a_cut_off_switch():
    usage = USE | {"kw": {"P1": "7", "P2": "4"}}
    assert "excess_power" not in sums(home(usage=usage))
    # 2 kW × 0.279426 × 30 days
    assert sums(home(usage=usage, cut_off_switch=False))["excess_power"] == "16.77"


def test_retail_prices_that_start_late_do_not_fall_back_to_tolls():
    with refusing(MissingPrice, r"power_per_day\.P1.*2026-06-01"):
        home(prices={"2026-06-10": RETAIL})


def test_a_bill_says_when_it_used_an_unverified_price():
    assert home(issued="2026-11-05")["notes"] == [
        'The price "electricity_tax_percent" is unverified.'
    ]
