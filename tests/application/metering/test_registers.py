import pytest

from tests.support.bills import case, sums
from tests.support.metering import FLAT, NOVEMBER, WHY, billed, contract, kwh, read, use
from tests.support.office import HOME, MADRID, OCTOBER, PLANT, curve


def bands(p1, p2, p3):
    return {"kwh.P1": p1, "kwh.P2": p2, "kwh.P3": p3}


@pytest.mark.parametrize("name", ["mx-gdmth-steel-plant", "es-20td-household"])
def test_registers_by_band_give_the_known_bill(office, name):
    known = case(name)
    terms = {n: "/".join(v) if isinstance(v, list) else v for n, v in known["terms"].items()}
    zone = MADRID if name.startswith("es") else "America/Monterrey"
    contract(office, {"tariff": known["tariff"], "from": known["from"], "timezone": zone} | terms)
    last = {
        f"{channel}.{band}".rstrip("."): value
        for channel, given in known["usage"].items()
        for band, value in (given if isinstance(given, dict) else {"": given}).items()
    }
    read(office, {known["from"]: dict.fromkeys(last, 0), known["until"]: last})
    bill = billed(office, ("--from", known["from"], "--until", known["until"]))
    assert sums(bill).items() >= known["expect"].items()


def test_the_multiplier_applies_to_energy_and_to_demand_and_quadrants_are_netted(office):
    contract(office, PLANT)
    energy = {"kwh.base": 10, "kwh.intermedio": 20, "kwh.punta": 5, "kvarh_q1": 9, "kvarh_q4": 2}
    demand = {"kw.base": "0.5", "kw.intermedio": "0.75", "kw.punta": "0.25"}
    later = {name: value * 3 for name, value in energy.items()} | demand
    read(office, {"2025-10-01": energy | {"kw.base": 99}, "2025-11-01": later}, "--multiplier", 200)
    bill = billed(office)
    assert use(bill) == {"base": "4000", "intermedio": "8000", "punta": "2000"}
    assert use(bill, "kw") == {"base": "100", "intermedio": "150", "punta": "50"}
    assert use(bill, "kvarh") == {"all": "2800"}


def test_apparent_energy_gives_the_power_factor_where_there_is_no_reactive(office):
    contract(office, PLANT)
    last = {"kwh.base": 800, "kwh.intermedio": 0, "kwh.punta": 0, "kw.base": 9, "kvah": 1000}
    read(office, {"2025-10-01": dict.fromkeys(last, 0), "2025-11-01": last})
    [line] = [line for line in billed(office)["lines"] if line["code"] == "power_factor"]
    assert "power factor 80.00" in line["working"]


def test_a_reading_on_the_day_before_or_after_stands_for_the_end_of_the_period(office):
    contract(office, FLAT)
    read(office, {"2025-10-01 09:30": 1000, "2025-10-31 11:00": 1200, "2025-12-01 16:00": 1350})
    october, november = billed(office), billed(office, NOVEMBER)
    assert (kwh(october), kwh(november)) == ("200", "150")
    assert "reading of 2025-10-31 11:00-05:00 stands for the start of 2025-11-01" in str(november)


def test_other_readings_are_shared_by_days_and_the_bills_add_up_to_the_advance(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 0, "2025-10-20 10:00": 100, "2025-11-19 15:00": 200})
    assert "no reading after 2025-11-19 15:00" in office.refused("bill", *NOVEMBER)
    read(office, {"2025-12-01": 250})
    october, november = billed(office), billed(office, NOVEMBER)
    # 12 of the 31 days from 20 October to 20 November are October's.
    assert (kwh(october), kwh(november)) == ("138.71", "111.29")
    assert "was shared by days" in str(october["notes"])


def test_monthly_intervals_that_straddle_a_period_are_shared_in_the_same_way(office):
    contract(office, FLAT)
    days = ["2025-09-16", "2025-10-16", "2025-11-15", "2025-11-30 10:00"]
    spans = zip(days, days[1:], (300, 600, 90), strict=False)
    office.load("readings", [{"meter": "M", "start": a, "end": b, "kwh": n} for a, b, n in spans])
    assert (kwh(billed(office)), kwh(billed(office, NOVEMBER))) == ("470", "370")


def test_a_reading_on_the_way_cuts_the_bill_where_a_month_ends(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 0, "2025-11-01": 50, "2025-12-01": 350})
    [section] = billed(office, ("--from", "2025-10-01", "--until", "2025-12-01"))["sections"]
    assert [stretch["kwh"]["all"] for stretch in section["quantities"]["stretches"]] == [
        "50",
        "300",
    ]


def test_a_rollover_is_judged_by_the_contracted_power(office):
    contract(office, HOME)
    read(office, {"2025-10-01": bands(99950, 0, 95000)}, "--digits", 5)
    fall, rollover = read(office, {"2025-11-01": bands(30, 5, 100)})["warnings"]
    assert "kwh.P3 of meter M showed 100" in fall
    assert "means 80 kWh" in rollover
    assert "more use than is plausible" in office.refused("bill", *OCTOBER)
    office.json("registers", "record", "M", "--at", "2025-11-01", "kwh.p3=95100", *WHY)
    bill = billed(office)
    assert use(bill) == {"P1": "80", "P2": "5", "P3": "100"}
    assert "kwh.P1 had rolled over" in str(bill["notes"])


def test_a_register_that_was_not_read_is_never_a_zero(office):
    contract(office, HOME)
    read(office, {"2025-10-01": bands(0, 0, ""), "2025-11-01": bands(10, 20, "")})
    assert "has no register kwh.P3" in office.refused("bill", *OCTOBER)
    read(office, {"2025-10-01": {"kwh.P3": 7}})
    assert "has no reading of kwh.P3 after 2025-10-01" in office.refused("bill", *OCTOBER)
    read(office, {"2025-11-01": {"kwh.P3": 9}})
    assert use(billed(office)) == {"P1": "10", "P2": "20", "P3": "2"}


def test_use_in_a_band_that_the_tariff_lacks_is_refused(office):
    contract(office, HOME)
    read(office, {"2025-10-01": bands(0, 0, 0) | {"kwh.P4": 0}})
    read(office, {"2025-11-01": bands(1, 1, 1) | {"kwh.P4": 3}})
    assert "es/2.0TD has no such band" in office.refused("bill", *OCTOBER)


def test_registers_serve_where_the_curve_is_too_coarse_for_the_bands(office):
    contract(office, HOME)
    office.load("readings", curve("M", "2025-11-01", "2025-12-01", MADRID, 6, minutes=1440))
    read(office, {"2025-11-01": bands(0, 0, 0), "2025-12-01": bands(50, 60, 70)})
    assert use(billed(office, NOVEMBER)) == {"P1": "50", "P2": "60", "P3": "70"}


def test_the_same_readings_change_nothing_and_others_need_a_reason(office):
    contract(office, HOME)
    first = read(office, {"2025-10-01": 10, "2025-11-01": 20})
    again = read(office, {"2025-10-01": "10.0", "2025-11-01": 20})
    assert (again["unchanged"], again["position"]) == (2, first["position"])
    rows = [{"meter": "M", "time": "2025-11-01", "kwh": 21}]
    assert "line 2, column kwh: The kwh of meter M" in office.refuse("registers", rows)
    assert office.load("registers", rows, *WHY)["corrected"] == 1
    assert office.json("registers", "list", "M")[-1]["advance"] == "11"
    assert office.json("registers", "list", "M", "--as-of", first["position"])[-1]["value"] == "20"


def test_a_multiplier_changes_only_at_a_reset_or_for_all_readings_at_once(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 10})
    rows = [{"meter": "M", "time": "2025-11-01", "kwh": 20, "multiplier": 40}]
    assert "would change from 1 to 40" in office.refuse("registers", rows)
    read(office, {"2025-10-01": 10, "2025-11-01": 20}, "--multiplier", 40, *WHY)
    assert kwh(billed(office)) == "400"


def test_a_withdrawn_reading_no_longer_counts(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 10, "2025-11-01": 900})
    office.json("registers", "withdraw", "M", "--at", "2025-11-01", *WHY)
    assert "no reading after 2025-10-01" in office.refused("bill", *OCTOBER)


@pytest.mark.parametrize(
    "channels", [{"kvarh_q1": 7, "kvarh_q4": 1}, {"kvarh_q1": 6}, {"kvah": 10}], ids=str
)
def test_a_curve_gives_its_power_factor_by_quadrant_or_by_apparent_energy(office, channels):
    contract(office, PLANT)
    office.load(
        "readings", curve("M", "2025-10-01", "2025-11-01", PLANT["timezone"], 8, **channels)
    )
    [line] = [line for line in billed(office)["lines"] if line["code"] == "power_factor"]
    assert "power factor 80.00" in line["working"]
