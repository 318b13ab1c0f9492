from tests.support.metering import FLAT, contract, read
from tests.support.office import HOME, curve

ZONE = FLAT["timezone"]
REMOVE = ("meter", "remove", "M", "--at", "2025-10-02")


def test_a_reading_that_is_taken_for_a_rollover_says_what_use_that_means(office):
    contract(office, HOME, contracted_kw="9.2/9.2")
    readings = {"2025-01-01": {"kwh.P1": 7200}, "2025-02-01": {"kwh.P1": 730}}
    [warning] = read(office, readings, "--digits", 4)["warnings"]
    assert "taken for a rollover, and means 3,530 kWh" in warning
    assert read(office, readings | {"2025-03-01": {"kwh.P1": 800}})["warnings"] == []


def test_an_advance_that_the_contracted_power_cannot_draw_is_warned_of(office):
    contract(office, HOME)
    [warning] = read(office, {"2025-06-01": 1000, "2025-07-01": "429496.7"})["warnings"]
    assert "428,496.7 kWh in 30 days" in warning
    assert "on 4.6 kW, which can draw 3,312." in warning


def test_the_bands_share_what_the_supply_can_draw(office):
    contract(office, HOME)
    read(office, {"2025-06-01": {"kwh.P1": 0, "kwh.P2": 0}})
    record = ("registers", "record", "M", "--at")
    assert office.json(*record, "2025-07-01", "kwh.P1=1656", "kwh.P2=1656")["warnings"] == []
    [warning] = office.json(*record, "2025-07-31", "kwh.P1=3656", "kwh.P2=3656")["warnings"]
    assert "4,000 kWh in 30 days" in warning


def test_the_stated_most_power_outranks_the_contracted_one(office):
    contract(office, HOME)
    assert read(office, {"2025-06-01": 0, "2025-07-01": 4000}, "--max-kw", 10)["warnings"] == []
    [warning] = office.json("meter", "remove", "M", "--at", "2025-07-02", "--last", 4300)[
        "warnings"
    ]
    assert "300 kWh in 24 hours" in warning


def test_a_register_that_advances_after_its_removal_is_warned_of(office):
    contract(office, FLAT)
    office.json(*REMOVE, "--last", 1300)
    assert read(office, {"2025-10-10": 1300})["warnings"] == []
    [warning] = read(office, {"2025-11-01": 1600, "2025-12-01": 1900})["warnings"]
    assert "advanced by 600 up to 2025-12-01" in warning
    office.json("meter", "install", "M", "--at", "2025-12-05", "--first", 1900)
    assert read(office, {"2026-01-01": 2000})["warnings"] == []


def test_a_curve_with_use_after_its_removal_is_warned_of(office):
    contract(office, FLAT)
    office.json(*REMOVE)
    idle = curve("M", "2025-10-01", "2025-10-03", ZONE, lambda at: int(at.day == 1))
    assert office.load("readings", idle)["warnings"] == []
    [warning] = office.load("readings", curve("M", "2025-10-03", "2025-10-04", ZONE, 2))["warnings"]
    assert "recorded 48 kWh from 2025-10-03" in warning


def test_a_removal_that_stored_readings_contradict_is_warned_of(office):
    contract(office, FLAT)
    read(office, {"2025-10-02": 100, "2025-11-01": 400})
    office.load("readings", curve("M", "2025-10-01", "2025-10-03", ZONE, 1))
    registers, intervals = office.json(*REMOVE)["warnings"]
    assert "advanced by 300" in registers
    assert "recorded 24 kWh" in intervals


def test_last_values_below_a_later_reading_are_warned_of_once(office):
    contract(office, FLAT)
    read(office, {"2025-11-01": 400, "2025-12-01": 450})
    [warning] = office.json(*REMOVE, "--last", 100)["warnings"]
    assert "advanced by 350" in warning


def test_an_estimate_for_an_instant_that_was_really_read_is_said_to_be_left_out(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 100})
    done = office.json("registers", "record", "M", "--at", "2025-10-01", 120, "--estimated")
    assert "the estimate is left out" in done["warnings"][0]


def test_a_register_that_is_read_again_after_years_is_compared_with_its_last_reading(office):
    contract(office, HOME)
    read(office, {"2023-01-01": {"kwh": 1, "kvarh": 500}})
    for year in (2023, 2024):
        read(office, {f"{year}-{month:02d}-15": year * 100 + month for month in range(1, 13)})
    [warning] = read(office, {"2025-01-15": {"kwh": 202_500, "kvarh": 400}})["warnings"]
    assert "kvarh" in warning
    assert "500" in warning
