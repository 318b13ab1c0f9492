"""Expected values are worked by hand from CFE's rules, on round prices."""

import pytest

from contador.domain.core.errors import Invalid
from tests.support.bills import amounts, case, quote, sums
from tests.support.messages import refusing
from tests.support.office import MEXICO, curve

HOME = {f"block.{n}": str(n * 10) for n in (1, 2, 3)} | {f"summer.{n}": str(n) for n in (1, 2, 3)}
SMALL = {
    **dict.fromkeys(("transmission", "cenace", "scnmem", "distribution", "capacity"), "0"),
    "fixed": "100",
    "generation": "1",
}


def home(start, until, kwh, cycle_months=1, **terms):
    prices = {"2025-01-01": HOME}
    terms |= {"summer_starts": 5, "cycle_months": cycle_months}
    return quote("mx/1A", start, until, {"kwh": kwh}, prices, **terms)


@pytest.mark.parametrize(
    ("start", "until", "months", "energy"),
    [
        ("2025-04-16", "2025-05-16", 1, "600.00"),  # 15 days of summer: all in the old season.
        ("2025-04-17", "2025-05-17", 1, "60.00"),
        ("2025-10-16", "2025-11-16", 1, "60.00"),
        ("2025-10-17", "2025-11-17", 1, "600.00"),
        ("2025-03-17", "2025-05-16", 2, "600.00"),
        ("2025-03-18", "2025-05-17", 2, "456.00"),  # 16 days: 44 kWh before, and 16 in summer.
        ("2025-04-16", "2025-06-15", 2, "195.00"),  # 45 days
        ("2025-04-17", "2025-06-16", 2, "60.00"),  # 46 days: all in the new season.
        ("2025-10-02", "2025-12-01", 2, "330.00"),
    ],
)
def test_the_days_in_the_incoming_season_decide_how_a_home_is_billed(start, until, months, energy):
    assert sums(home(start, until, 60, months))["energy"] == energy


def test_a_bimester_doubles_the_blocks():
    assert amounts(home("2025-06-01", "2025-08-01", 350, 2), "energy") == [
        "200.00",
        "200.00",
        "150.00",
    ]


@pytest.mark.parametrize(
    ("until", "terms", "energy"),
    [
        ("2025-07-01", {}, "25.00"),
        ("2025-08-01", {"cycle_months": 2}, "50.00"),
        ("2025-06-16", {"first_or_last": True}, "12.50"),
    ],
)
def test_at_least_25_kwh_a_month_are_billed(until, terms, energy):
    assert sums(home("2025-06-01", until, 3, **terms))["energy"] == energy


def test_blocks_are_rounded_once_and_their_lines_still_add_up():
    prices = {"block.1": "0.1006", "block.2": "0.1001", "block.3": "0.005"}
    bill = quote("mx/1", "2025-06-01", "2025-07-01", {"kwh": 141}, prices)
    assert sums(bill)["energy"] == "14.06"  # 7.545 + 6.5065 + 0.005; line by line it is 14.07.


def test_a_regular_bill_is_refused_if_its_days_are_not_its_cycles():
    with refusing(Invalid, "cycle_months 1 cannot cover 61 days"):
        home("2025-06-01", "2025-08-01", 100)


@pytest.mark.parametrize(
    ("until", "generation"), [("2025-07-31", "2000.00"), ("2025-07-30", "1000.00")]
)
def test_a_regular_pdbt_bill_takes_the_prices_of_30_days_before_its_last(until, generation):
    prices = {"2025-06-01": SMALL, "2025-06-30": {"generation": "2"}}
    bill = sums(quote("mx/PDBT", "2025-06-01", until, {"kwh": 1000}, prices, cycle_months=2))
    assert (bill["generation"], bill["fixed"]) == (generation, "200.00")


def test_a_move_in_is_billed_by_calendar_month_without_being_told(office):
    contract = {"tariff": "mx/PDBT", "from": "2025-06-21", "timezone": MEXICO, "cycle_months": 2}
    office.supply("A", contract | SMALL, "1", "2025-06-21", "2025-08-01")
    office.json("bill", "--from", "2025-06-01", "--until", "2025-08-01")
    assert amounts(office.json("bills")[0], "fixed") == ["33.33", "100.00"]


@pytest.mark.parametrize(
    ("start", "until", "generation"),
    [
        ("2025-06-10", "2025-07-10", ["3000.00"]),
        ("2025-06-20", "2025-07-20", ["6000.00"]),
        ("2025-06-16", "2025-07-16", ["1500.00", "3000.00"]),
    ],
)
def test_the_simpler_method_takes_the_month_with_more_days(start, until, generation):
    prices = {"2025-06-01": SMALL, "2025-07-01": {"generation": "2"}}
    usage = {"kwh": 3000, "kw": 9}
    bill = quote("mx/GDMTO", start, until, usage, prices, two_month_method="main_month")
    assert (amounts(bill, "generation"), sums(bill)["fixed"]) == (generation, "100.00")


def test_dac_has_a_summer_price_in_baja_california():
    bill = quote(
        "mx/DAC",
        "2026-07-01",
        "2026-08-01",
        {"kwh": 1000},
        region="Baja California",
        summer_starts=5,
    )
    assert sums(bill).items() >= {"energy": "6528.00", "fixed": "144.95"}.items()


def test_a_quota_counts_the_years_earlier_bills_and_then_borrows_tariff_9s_prices(office):
    contract = {"account": "A", "meter": "M", "timezone": MEXICO, "quota_kwh": 1000}
    night = {"tariff": "mx/9N", "from": "2017-04-01", "energy.night": "0.5", "energy.day": "0.5"}
    office.load(
        "contracts", [contract | {"tariff": "mx/9CU", "from": "2017-03-01"}, contract | night]
    )
    office.load("readings", curve("M", "2017-03-01", "2017-05-01", MEXICO, "1"))
    office.json("bill", "--from", "2017-03-01", "--until", "2017-04-01")
    office.json("bill", "--from", "2017-04-01", "--until", "2017-05-01")
    march, april = office.json("bills")
    assert sums(march)["energy"] == "431.52"  # 744 kWh × 0.580
    # 256 kWh are left. April had 719 hours, so 463 kWh go at 8.833.
    assert sums(april)["energy"] == "4217.68"
    assert april["evidence"]["bills"] == [march["position"]]
    assert office.json("audit", "replay")["mismatches"] == 0


def test_a_tariff_whose_bands_are_the_operators_says_so_rather_than_guess(office):
    office.supply("A", {"tariff": "mx/HS", "from": "2025-10-01", "timezone": MEXICO})
    message = office.refused("bill", "--from", "2025-10-01", "--until", "2025-11-01")
    assert "mx/HS does not say when its bands are" in message


@pytest.mark.parametrize(
    ("code", "terms", "rule"),
    [
        ("mx/PDBT", {"contracted_kw": 26}, "PDBT is for up to 25 kW"),
        ("mx/GDBT", {"contracted_kw": 25}, "more than 25 kW"),
        ("mx/GDMTO", {"contracted_kw": 100}, "less than 100 kW"),
        ("mx/GDMTO", {"contracted_kw": "10.5"}, "whole kW"),
        ("mx/GDMTO", {"contracted_kw": 59, "connected_kw": 100}, "at least 60%"),
        ("mx/APMT", {"contracted_kw": 99, "connected_kw": 100}, "whole connected load"),
        ("mx/GDMTO", {"voltage": "low"}, "medium-voltage"),
        ("mx/1A", {}, 'needs the term "summer_starts"'),
    ],
)
def test_a_contract_that_breaks_a_limit_is_refused_with_the_rule(office, code, terms, rule):
    contract = {
        "account": "A",
        "meter": "M",
        "tariff": code,
        "from": "2025-01-01",
        "timezone": MEXICO,
    }
    assert rule in office.refuse("contracts", [contract | terms])


@pytest.mark.parametrize(
    ("stated", "total"),
    [({"anchor_day": 24}, "449.28"), ({"until": "2026-09-24"}, "449.28"), ({}, "383.71")],
)
def test_a_first_or_last_bill_is_known_by_its_contract_also_when_its_days_are_typed(
    office, stated, total
):
    known = case("mx-1a-first-bill")
    terms = {name: value for name, value in known["terms"].items() if name != "first_or_last"}
    contract = {"account": "A", "meter": "M", "tariff": "mx/1A", "from": known["from"]}
    office.load("contracts", [contract | {"timezone": MEXICO} | terms | stated])
    office.load(
        "readings", [{"meter": "M", "start": known["from"], "end": known["until"], "kwh": 174}]
    )
    office.json("bill", "--from", known["from"], "--until", known["until"])
    [bill] = office.json("bills")
    assert (bill["total"], any("move-in" in note for note in bill["notes"])) == (total, not stated)


@pytest.mark.parametrize(("kw", "warned"), [("999", False), ("1000", True)])
def test_from_1_mw_a_bill_warns_of_the_reported_threshold(kw, warned):
    usage = {"kwh": {"base": "1"}, "kw": {"base": kw}}
    bill = quote("mx/GDMTH", "2025-06-01", "2025-07-01", usage, region="Jalisco")
    assert any("power_factor_threshold" in note for note in bill["notes"]) == warned
