"""Expected values are worked by hand from CFE's rules, on round prices."""

import pytest

from contador.domain.core.errors import MissingPrice, MissingReadings
from tests.support.bills import amounts, quote, sums
from tests.support.messages import refusing

PRICES = {
    "fixed": "300",
    "distribution": "100",
    "capacity": "400",
    "transmission": "0",
    "cenace": "0",
    "scnmem": "0",
    "generation.base": "1",
    "generation.intermedio": "2",
    "generation.punta": "3",
}
USAGE = {
    "kwh": {"base": "10000", "intermedio": "20000", "punta": "3000"},
    "kw": {"base": "50", "intermedio": "70.2", "punta": "60.01"},
}


def gdmth(start="2025-06-01", until="2025-07-01", usage=USAGE, prices=PRICES, **terms):
    return quote("mx/GDMTH", start, until, usage, prices, **{"region": "Jalisco"} | terms)


def test_demand_is_raised_to_a_whole_kw():
    # The energy implies 33,000 / (24 × 30 × 0.57) = 80.4 kW, so the measured demands stand.
    assert sums(gdmth()).items() >= {"distribution": "7100.00", "capacity": "24400.00"}.items()


def test_a_season_with_no_punta_bills_capacity_on_the_implied_demand():
    usage = {"kwh": {"base": "30000", "intermedio": "3000"}, "kw": {"base": "60"}}
    bill = gdmth("2025-11-01", "2025-12-01", usage, region="Baja California")
    assert amounts(bill, "capacity", "quantity") == ["81"]
    assert amounts(bill, "distribution", "quantity") == ["60"]


def test_a_part_month_is_scaled_by_a_factor_of_four_decimals():
    bill = sums(gdmth("2025-07-10", "2025-08-01"))  # 22/31 = 0.7097
    assert (bill["fixed"], bill["distribution"]) == ("212.91", "5038.87")


def test_two_months_share_the_energy_by_days_and_take_their_own_prices():
    prices = {"2025-06-20": PRICES, "2025-07-01": {"generation.base": "1.5", "capacity": "500"}}
    bill = gdmth("2025-06-20", "2025-07-20", prices=prices)
    # 333.3333 kWh a day for 19 days of July; June takes the remainder.
    assert amounts(bill, "generation", "quantity")[:2] == ["3666.6673", "6333.3327"]
    assert amounts(bill, "generation")[:2] == ["3666.67", "9500.00"]
    assert amounts(bill, "capacity") == ["8947.48", "18693.45"]  # 61 kW × 0.3667, and × 0.6129


@pytest.mark.parametrize(
    ("measured", "threshold", "percent"),
    [
        ({"power_factor": "90"}, 90, "0.0"),
        ({"power_factor": "80"}, 90, "7.5"),
        ({"power_factor": "25"}, 90, "120.0"),
        ({"power_factor": "95"}, 90, "-1.3"),
        ({"power_factor": "100"}, 90, "-2.5"),
        ({"power_factor": "92"}, 95, "2.0"),
        ({"kvarh": "24750"}, 90, "7.5"),
        ({"kvarh": {"base": "750", "punta": "24000"}}, 90, "7.5"),
        ({"kvah": "41250"}, 90, "7.5"),
    ],
)
def test_the_power_factor_percentage_has_one_decimal(measured, threshold, percent):
    bill = gdmth(usage=USAGE | measured, power_factor_threshold=threshold)
    assert amounts(bill, "power_factor", "price") == [percent]


def test_with_no_use_there_is_no_power_factor():
    bill = sums(gdmth(usage={"kwh": {}, "kw": {}, "kvarh": "0"}))
    assert "power_factor" not in bill
    assert bill["total"] == "348.00"


def test_street_lighting_is_a_share_of_the_subtotal_and_bears_no_vat():
    # 300 + 7,100 + 24,400 + 59,000 = 90,800, and 2% more is 92,616.
    bill = sums(gdmth(low_voltage_metering=True, vat_percent=8, street_lighting_percent=5))
    assert (bill["vat"], bill["street_lighting"]) == ("7409.28", "4630.80")


def test_a_region_is_found_however_its_accents_are_typed():
    assert gdmth(prices=None, region="BAJIO") == gdmth(prices=None, region="Bajío")


def test_a_price_is_never_carried_into_a_month_that_has_none():
    with refusing(MissingPrice, '"fixed" for mx/GDMTH in Jalisco on 2020-07-01'):
        gdmth("2020-06-15", "2020-07-15", prices=None)


@pytest.mark.parametrize(
    "usage", [{"kwh": USAGE["kwh"]}, USAGE | {"kwh": "5"}, USAGE | {"kw": "5"}]
)
def test_a_quantity_that_is_lacking_is_not_taken_for_zero(usage):
    with refusing(MissingReadings, "This tariff needs kw"):
        gdmth(usage=usage)
