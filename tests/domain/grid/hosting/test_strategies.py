"""On a street whose answers can be worked out by hand. A phase has 231 V."""

import numpy as np
import pytest

from contador.domain.core.errors import Invalid
from contador.domain.grid.hosting.capacity import CapacitySearch
from contador.domain.grid.hosting.nights import VehicleStay, by_voltage
from contador.domain.grid.hosting.planning import scheduled
from contador.domain.grid.hosting.settings import StudySettings, Vehicle, VoltageBand
from tests.support.feeders import home, solving, street
from tests.support.messages import refusing

FLAT = np.zeros(144)
SEVEN_PM = 19 * 6


def capacity(folder, strategy, conditions=None, prices=FLAT, **settings):
    with solving(folder, **conditions or {}) as solved:
        asked = StudySettings(strategy=strategy, placements=1, **settings)
        [(stays, limit)] = CapacitySearch(*solved, asked, prices).placements(lambda done: None)
    return len(stays), limit.kind, limit.element


@pytest.mark.parametrize(
    ("strategy", "feeder", "expected"),
    [
        # 100 A are 23.1 kW: four chargers of 5.5 kW, or 300 kWh in the thirteen hours.
        ("unmanaged", {"amps": 100}, (4, "line", "Street")),
        ("scheduled", {"amps": 102, "homes": 20}, (12, "line", "Street")),
        ("unmanaged", {"kva": 20}, (3, "transformer", "T1")),
        ("scheduled", {"kva": 20}, (10, "transformer", "T1")),
        # 8% is lost at 0.92 × 0.08 × 231² / 0.3 Ω = 13.1 kW, which is 170 kWh in the night.
        ("unmanaged", {"ohms": 0.3}, (2, "voltage", "End")),
        ("scheduled", {"ohms": 0.3}, (6, "voltage", "End")),
        # 25 kWh need 35% of the power, so 0.948 per unit, which 8.8 kW leave: 4.6 vehicles.
        ("voltage", {"ohms": 0.3}, (4, "departure")),
        ("voltage", {}, (12, "customers", "customers")),
        ("scheduled", {"kva": 20, "kw": 2}, (0, "transformer", "T1")),
    ],
)
def test_each_limit_stops_the_count_where_arithmetic_says(tmp_path, strategy, feeder, expected):
    assert capacity(street(tmp_path, **feeder), strategy)[: len(expected)] == expected


def test_a_coincidence_factor_scales_the_fleet(tmp_path):
    assert capacity(street(tmp_path, amps=100), "unmanaged", coincidence=0.5)[0] == 8


def test_a_transformer_can_be_held_to_its_rating_on_each_phase(tmp_path):
    folder = street(tmp_path, kva=40)
    assert capacity(folder, "unmanaged")[0] == 7
    assert capacity(folder, "unmanaged", {"transformer_by_phase": True})[0] == 2


def test_a_short_cheap_band_does_not_cost_the_plan_any_vehicles(tmp_path):
    prices = np.where(np.arange(144) < 30, 0.0, 1.0)
    assert capacity(street(tmp_path, ohms=0.3), "scheduled", prices=prices)[0] == 6


def test_a_collapse_that_is_the_first_thing_to_fail_is_an_error(tmp_path):
    with refusing(Invalid, r"With vehicle 1 at H\d+: At 18:00, .* does not converge"):
        capacity(street(tmp_path, ohms=3), "unmanaged")


@pytest.mark.parametrize("band", [VoltageBand(), VoltageBand(0.96, 0.965)])
def test_the_controller_settles_where_its_line_meets_the_feeders(tmp_path, band):
    with solving(street(tmp_path, homes=3, ohms=0.3)) as (_, grid):
        stays = [VehicleStay(f"H{n + 1}", n, Vehicle(), band) for n in range(3)]
        kw = by_voltage(grid, stays, 1).kw[:, SEVEN_PM : SEVEN_PM + 6]
    # With v per unit, the line gives v (1 − v) V² / R and the chargers take 16.5 kW of a share.
    line_kw, slope = 400**2 / 3 / 0.3 / 1000, 16.5 / (band.high - band.low)
    voltage = np.roots([line_kw, slope - line_kw, -slope * band.low]).max()
    assert kw == pytest.approx(slope * (voltage - band.low) / 3, abs=0.005)


def test_a_plan_uses_each_phase_up_to_its_own_limit(tmp_path):
    loads = [home("H1", peak_kw=3), home("H2", phases="B", peak_kw=0)]
    with solving(street(tmp_path, amps=20, loads=loads)) as (_, grid):
        night = scheduled(
            grid, [VehicleStay("H1", 0, Vehicle()), VehicleStay("H2", 1, Vehicle())], 1, FLAT
        )
    # 20 A are 4.62 kW, of which H1's home leaves 1.62, or 21 kWh in thirteen hours.
    assert night.short_kwh == pytest.approx([25 - 13 * 1.619, 0], abs=0.15)
    assert max(flow.head_amps for flow in night.flows) <= 20
    assert night.limit.element == "Street"


def test_a_plan_keeps_to_each_stay_and_takes_its_cheapest_hours(tmp_path):
    early = Vehicle(arrival="17:30", departure="20:00", energy_kwh=10)
    prices = np.where((np.arange(144) >= 108) & (np.arange(144) < 132), 0.1, 0.05)
    with solving(street(tmp_path)) as (_, grid):
        night = scheduled(
            grid, [VehicleStay("H1", 0, early), VehicleStay("H1", 0, Vehicle())], 1, prices
        )
    assert night.kw[0] == pytest.approx(np.r_[[0] * 105, [5.5] * 3, [7.25 / 2] * 12, [0] * 24])
    assert night.kw[1] == pytest.approx(np.r_[[25 / 9] * 42, [0] * 90, [25 / 9] * 12])
    assert night.limit is None
