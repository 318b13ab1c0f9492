from datetime import date

import pytest

from contador.application.grid.hosting.metered import metered_loads
from contador.domain.core.periods import DAY, Period
from tests.support.feeders import home, street
from tests.support.office import HOME, MADRID, OCTOBER, curve

VOLTS = 230.94


@pytest.fixture
def study(office):
    def run(loads, *options, **feeder):
        folder = street(office.folder, loads=loads, **feeder)
        findings = office.json("hosting", folder, "--placements", 1, *options)
        series = findings["base"]["series"]
        return findings, dict(zip(series["times"], series["head_amps"], strict=True))

    return run


def link(office, **roles):
    rows = [
        {"meter": m.replace("_", "-"), "transformer": "T1", "role": r} for m, r in roles.items()
    ]
    office.load("network", rows)


def test_a_curve_comes_before_a_bill_and_a_bill_before_the_model(office, study):
    office.supply("A", HOME, lambda at: 4 if at.hour == 9 else 0, until="2025-11-06")
    office.supply("B", HOME, "0.5")
    office.text("bill", *OCTOBER)
    link(office, M_A="customer", M_B="customer", M_X="customer")
    loads = [home("M-A"), home("B", meter="M-B", profile="evening"), home("C")]
    findings, amps = study(loads, "--day", "2025-11-03")
    # B was billed 372.5 kWh for the 31 days, and its profile has six hours a day.
    kw = [amps[time] * VOLTS / 1000 for time in ("08:50", "09:00", "20:00")]
    assert kw == pytest.approx([1, 1 + 4, 1 + 372.5 / 31 / 6], abs=0.01)
    assert [findings["basis"][f"from_{source}"] for source in ("curves", "bills", "model")] == [
        1,
        1,
        1,
    ]
    assert "No load of the feeder has these linked meters: M-X." in findings["notes"]


def test_customers_are_scaled_to_the_macro_meters_p_and_q_on_its_busiest_day(office, study):
    def kwh(at):
        return 12 if (at.day, at.hour) == (2, 20) else 4

    office.load("readings", curve("HEAD", "2025-10-01", "2025-10-04", MADRID, kwh, kvarh=5))
    link(office, HEAD="macro")
    loads = [home("H1"), home("L1", kind="lamp", peak_kw=2)]
    findings, amps = study(loads, "--timezone", MADRID, ohms=0.1)
    assert (findings["basis"]["day"], findings["basis"]["macro_meter"]) == ("2025-10-02", "HEAD")
    assert amps["20:30"] == pytest.approx(13_000 / VOLTS, abs=0.02)
    assert amps["03:00"] == pytest.approx(41**0.5 * 1000 / VOLTS, abs=0.02)


def test_a_peak_current_scales_the_customers_and_not_the_lamps(study):
    loads = [home("H1", profile="evening"), home("L1", kind="lamp", peak_kw=2)]
    findings, amps = study(loads, "--head-amps", 5000 / VOLTS)
    assert findings["basis"]["scale"] == pytest.approx(3, abs=0.001)
    assert amps["12:00"] == pytest.approx(2000 / VOLTS, abs=0.01)


def test_a_peak_current_below_that_of_the_lamps_is_refused(office):
    folder = street(office.folder, loads=[home("H1"), home("L1", kind="lamp", peak_kw=2)])
    assert "The lamps alone draw 8.7 A" in office.refused("hosting", folder, "--head-amps", 5)


def test_a_macro_meter_with_a_gap_is_not_used_and_the_study_says_so(office, study):
    office.load("readings", curve("HEAD", "2025-10-01", "2025-10-01T23:00", MADRID, 4))
    link(office, HEAD="macro")
    findings, _ = study([home("H1")], "--day", "2025-10-01", "--timezone", MADRID)
    assert findings["basis"]["macro_meter"] is None
    assert "no macro meter has all of 2025-10-01" in findings["notes"][0]


def test_a_study_repeats_after_its_readings_and_its_feeder_have_changed(office, study):
    office.supply("A", HOME, "1", until="2025-10-03")
    link(office, M_A="customer")
    first, _ = study([home("M-A")])
    changed = curve("M-A", "2025-10-01", "2025-10-03", MADRID, "2")
    office.load("readings", changed, "--reason", "A wrong multiplier")
    second, amps = study([home("M-A")], amps=20)
    assert (first["feeder_version"], second["feeder_version"]) == (1, 2)
    assert amps["12:00"] == pytest.approx(2000 / VOLTS, abs=0.01)
    assert office.json("studies", "T1-1", "--repeat")["differences"] == []


def test_each_step_of_an_hour_has_exactly_its_power_when_clocks_go_forward(office, services):
    office.load("readings", curve("M", "2025-03-30", "2025-03-31", MADRID, lambda at: at.hour))
    day = date(2025, 3, 30)
    loads = metered_loads(services.as_of(), ["M"], Period(day, day + DAY), MADRID)
    # There is no 02:00 on that day, so its steps take the load of 03:00.
    assert loads[day]["M"].kw.tolist() == [kw for kw in (0, 1, 3, *range(3, 24)) for _ in range(6)]
