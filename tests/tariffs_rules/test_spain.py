"""Expected values are worked by hand from the CNMC's rules and the published prices."""

import pytest

from contador.domain.core.errors import Invalid, MissingPrice
from tests.support.bills import amounts, quote, sums
from tests.support.messages import refusing
from tests.support.office import HOME, MADRID, OCTOBER, curve, moments

JANUARY = ("2026-01-01", "2026-02-01")
FACTORY = {"tariff": "es/3.0TD", "from": "2025-01-01", "timezone": MADRID, "access_only": "true"}


def access(usage, code="es/3.0TD", kw="20", **terms):
    return quote(code, *JANUARY, usage, contracted_kw=kw, access_only=True, **terms)


@pytest.mark.parametrize(
    ("kvarh", "charge"),
    [("330", None), ("340", None), ("350", "0.83"), ("760", "17.87"), ("770", "27.43")],
)
def test_reactive_energy_is_priced_by_cos_phi_to_two_decimals(kvarh, charge):
    usage = {"kwh": {"P1": "1000", "P6": "10"}, "kvarh": {"P1": kvarh, "P6": "900"}}
    assert sums(access(usage)).get("reactive") == charge


def test_capacitive_energy_is_shown_above_1_kv_at_its_price_of_zero():
    usage = {"kwh": {"P6": "1000"}, "kvarh": {"P6": "-300"}}
    assert amounts(access(usage, "es/6.1TD"), "reactive", "quantity") == ["100"]
    assert amounts(access(usage), "reactive") == []


def test_a_vehicle_tariff_takes_its_parents_excess_prices_and_no_others():
    usage = {"kwh": {}, "kw": {"P1": "30"}}
    assert sums(access(usage, "es/3.0TDVE"))["excess_power"] == "53.13"  # 10 × 0.171373 × 31
    with refusing(MissingPrice, r"es/3\.0TDVE"):
        quote("es/3.0TDVE", "2021-12-01", "2022-01-01", usage, contracted_kw="20")


def test_a_maximum_alone_cannot_bill_a_meter_that_counts_quarter_hours():
    usage = {"kwh": {}, "kw": {"P1": "70"}}
    with refusing(Invalid, "give the curve, or usage"):
        access(usage, kw="60")
    assert sums(access(usage, kw="60", meter_type=4))["excess_power"] == "53.13"


def overloaded(office, minutes, spikes):
    def kwh(at):
        return spikes.get((at.day, at.hour, at.minute), 50) * minutes / 60

    office.load("contracts", [{"account": "A", "meter": "M", **FACTORY, "contracted_kw": "60"}])
    office.load("readings", curve("M", *JANUARY, MADRID, kwh, minutes))


@pytest.mark.parametrize(
    ("minutes", "spikes", "charge"),
    [
        (15, {(7, 10, 0): 63, (20, 19, 15): 64}, "16.63"),  # 5 kW × 3.325715
        (60, {(7, 10, 0): 63}, "19.95"),  # Four quarters of 3 kW are 6.
    ],
)
def test_excess_on_a_curve_is_the_root_of_the_summed_squares(office, minutes, spikes, charge):
    overloaded(office, minutes, spikes)
    office.json("bill", "--from", JANUARY[0], "--until", JANUARY[1])
    assert sums(office.json("bills")[0])["excess_power"] == charge


def test_a_change_of_power_prorates_each_sides_excess_by_its_days(office):
    overloaded(office, 15, {(7, 10, 0): 63, (20, 19, 15): 64})
    change = {"account": "A", "meter": "M", **FACTORY, "from": "2026-01-11", "contracted_kw": "62"}
    office.load("contracts", [change])
    office.json("bill", "--from", JANUARY[0], "--until", JANUARY[1])
    # 3 kW for 10 of 31 days, and 2 kW for 21.
    assert amounts(office.json("bills")[0], "excess_power") == ["3.22", "4.51"]


def test_every_6_x_tariff_has_the_lower_minimum_of_electricity_tax():
    prices = {"energy.P6": "0"} | {f"power_per_day.P{n}": "0" for n in range(1, 7)}
    for code, tax in (("es/3.0TD", "10.00"), ("es/6.2TD", "5.00")):
        bill = quote(code, *JANUARY, {"kwh": {"P6": "10000"}}, prices, contracted_kw="20")
        assert sums(bill)["electricity_tax"] == tax


@pytest.mark.parametrize(
    ("kw", "rule"), [("20/20/19/20/20/20", "at least that of"), ("15", "more than 15")]
)
def test_powers_must_rise_and_fit_the_tariff(kw, rule):
    with refusing(Invalid, rule):
        access({"kwh": {}}, kw=kw)


def index(minutes, price):
    times = moments("2025-10-01", "2025-11-01", MADRID, minutes)
    return [{"start": f"{at:%Y-%m-%d %H:%M}", "price": price(at)} for at in times]


def test_each_hour_is_priced_on_the_index_and_a_revision_leaves_the_bill_replaying(office):
    office.supply(
        "A", HOME, lambda at: 2 if at.hour == 3 else 1, price_index="pool", index_margin="0.01"
    )
    assert 'No price on the index "pool" at 2025-10-01 00:00' in office.refused("bill", *OCTOBER)
    prices = index(60, lambda at: -10 if at.hour == 3 else 100)
    assert "--per mwh" in office.refuse("index", prices, "--name", "pool")
    office.load("index", prices, "--name", "pool", "--per", "mwh")
    office.json("bill", *OCTOBER)
    [bill] = office.json("bills")
    # 714 hours at 0.11, and 31 hours of 2 kWh at nothing.
    assert (sums(bill)["energy"], amounts(bill, "energy_toll")) == ("78.54", [])
    assert "--reason" in office.refuse("index", index(60, lambda at: 1), "--name", "pool")
    office.load("index", index(60, lambda at: 1), "--name", "pool", "--reason", "Resettled")
    assert office.json("audit", "replay")["mismatches"] == 0


def test_an_hours_reading_takes_the_mean_of_its_quarter_hours_prices(office):
    office.supply("A", HOME, "1", price_index="pool", index_includes_tolls="false")
    office.load(
        "index", index(15, lambda at: "0.5" if at.minute == 45 else "0.1"), "--name", "pool"
    )
    office.json("bill", *OCTOBER)
    bill = sums(office.json("bills")[0])
    assert (bill["energy"], bill["energy_toll"]) == ("149.00", "9.37")


def test_a_bill_says_when_a_maximum_is_above_the_power_and_no_excess_is_given():
    usage = {"kwh": {}, "kw": {"P1": "62", "P2": "100"}, "excess_kw": {"P1": "6"}}
    assert "No excess was given for P2" in " ".join(access(usage, kw="60")["notes"])
