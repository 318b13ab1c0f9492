"""A meter's bands and its register for all hours, when they are not read together."""

import pytest

from tests.support.histories import EC, ES, by_band, contracts, energies, failing, hours, live
from tests.support.metering import WHY, read, use

JAN, FEB, MAR, APR, MAY = (f"2026-0{month}-01" for month in range(1, 6))


def total(kwh):
    return {"kwh": kwh}


def bill_all(office, issued=APR):
    office.json("bill", "--issued", issued)
    return energies(office)


@pytest.mark.parametrize(
    ("terms", "readings", "said"),
    [
        (
            EC,
            {JAN: by_band(0, 0) | total(9), FEB: by_band(60, 40), MAR: by_band(90, 90) | total(9)},
            "advanced 180 kWh, and its total 0",
        ),
        (
            ES,
            {JAN: by_band(0, 0, 0) | total(0), FEB: total(200), MAR: by_band(0, 0, 0) | total(400)},
            "advanced 0 kWh, and its total 400",
        ),
        (
            EC,
            {JAN: total(0), "2026-01-10": by_band(0, 0), "2026-02-20": by_band(90, 90), MAR: 50},
            "advanced 180 kWh, and its total 50",
        ),
        (
            EC,
            {JAN: 0, "2026-01-15": by_band(0, 0), FEB: 20, "2026-02-15": by_band(90, 90), MAR: 40},
            "advanced 180 kWh, and its total 40",
        ),
    ],
)
def test_they_are_held_if_they_cannot_both_be_right(office, terms, readings, said):
    contracts(office, terms)
    read(office, readings)
    run = failing(office, "bill", "--issued", MAR)
    assert (run["held"], run["issued"]) == (2, 0)
    assert all(said in " ".join(failure["findings"]) for failure in run["failures"])


def test_readings_on_different_days_that_could_both_be_right_are_not_held(office):
    contracts(office, EC)
    read(office, {JAN: 0, "2026-01-15": by_band(0, 0), FEB: 100, "2026-02-15": by_band(90, 90)})
    read(office, {MAR: 200})
    assert bill_all(office, MAR) == ["100", "100"]


def test_a_total_that_stood_still_undoes_no_bill_and_a_reset_mends_it(office):
    contracts(office, EC)
    read(office, {JAN: by_band(0, 0) | total(500), FEB: by_band(60, 40), MAR: by_band(120, 90)})
    assert bill_all(office, MAR) == ["100", "110"]
    last = by_band(200, 130)
    read(office, {APR: last | total(500)})
    assert failing(office, "rebill")["corrected"] == 0
    office.json("registers", "withdraw", "M", "--at", APR, *WHY)
    shown = [f"{name}={value}" for name, value in last.items()]
    values = (("--last", text, "--first", text) for text in shown)
    office.json("meter", "reset", "M", "--at", APR, "--first", "kwh=500", *sum(values, ()))
    read(office, {MAY: 630})
    assert office.json("rebill")["corrected"] == 0
    assert bill_all(office, MAY) == ["100", "110", "120", "130"]


def test_a_total_that_is_seldom_read_leaves_each_month_what_its_bands_show(office):
    contracts(office, EC)
    read(office, {JAN: by_band(0, 0) | total(0), FEB: by_band(30, 70), MAR: by_band(60, 140)})
    assert bill_all(office, MAR) == ["100", "100"]
    read(office, {APR: by_band(210, 490) | total(701)})
    assert office.json("rebill")["corrected"] == 0
    assert bill_all(office) == ["100", "100", "500"]


def test_bands_that_are_seldom_read_are_shared_as_the_total_shows(office):
    contracts(office, ES)
    read(office, {JAN: by_band(0, 0, 0) | total(0), FEB: 100})
    read(office, {MAR: by_band(80, 120, 200) | total(400)})
    bill_all(office, MAR)
    assert list(map(use, live(office))) == [
        {"P1": "20", "P2": "30", "P3": "50"},
        {"P1": "60", "P2": "90", "P3": "150"},
    ]
    assert any("as its other registers show" in note for note in live(office)[0]["notes"])


def test_what_the_bands_leave_of_a_total_goes_to_the_time_around_them(office):
    contracts(office, EC)
    # January and March have 31 days each.
    read(office, {JAN: 0, FEB: by_band(0, 0), MAR: by_band(200, 300), APR: 700})
    assert bill_all(office) == ["100", "500", "100"]


def test_a_curve_is_not_held_to_a_share_that_was_only_inferred(office):
    contracts(office, ES)
    # Saturday 31 January and Sunday are all P3. Monday 2 February has 8 hours of each band.
    hours(office, ES, "2026-01-31", "2026-02-03", 1)
    none = by_band(0, 0, 0) | total(0)
    read(office, {JAN: none, "2026-01-31": none, FEB: 24})
    read(office, {"2026-02-03": by_band(8, 8, 56) | total(72)})
    assert bill_all(office, FEB) == ["24"]


def test_an_estimate_of_the_total_gives_way_to_real_bands(office):
    contracts(office, EC)
    read(office, {JAN: by_band(0, 0) | total(0), FEB: by_band(155, 155) | total(310)})
    office.json("estimate", "--from", FEB, "--until", MAR, *WHY)
    assert bill_all(office, MAR) == ["310", "280"]
    # 59 days at 2 kWh.
    read(office, {APR: by_band(214, 214)})
    office.json("rebill")
    assert bill_all(office) == ["310", "56", "62"]


@pytest.mark.parametrize("changes_to_bands", [True, False])
def test_an_estimate_never_displaces_a_real_reading_of_other_registers(office, changes_to_bands):
    def halves(kwh):
        return by_band(kwh // 2, kwh // 2)

    old, new = (total, halves) if changes_to_bands else (halves, total)
    contracts(office, EC)
    read(office, {JAN: old(0), FEB: old(310), MAR: new(1000), APR: new(1200)})
    office.json("estimate", "--from", FEB, "--until", MAR, *WHY)
    assert bill_all(office) == ["310", "280", "200"]
    books = office.json("reconcile", "--from", JAN, "--until", APR)
    assert (books["metered_kwh"], books["unread_days"]) == ("790", [])
