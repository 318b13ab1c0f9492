import pytest

from contador.domain.core.errors import ContadorError
from tests.support.feeders import home, line, read, solving, street
from tests.support.messages import refusing

BUSES = [{"bus": name} for name in ("Top", "End", "Far")]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"buses": BUSES}, "island: no line from the transformer reaches Far"),
        ({"buses": BUSES, "lines": [line("L", "End", "Far")]}, "island: .* End, Far"),
        ({"lines": [line("L", "Top", "End", phases="BC")]}, "island: .* End phase A"),
        (
            {"lines": [line("L", "Top", "End", conductor="cabel")]},
            'lines.csv, line 2.*"cabel" .* unknown conductor. Did you mean "cable"',
        ),
        ({"lines": [line("L", "Top", "Nowhere")]}, '"Nowhere" .* unknown bus'),
        ({"lines": [line("L", "Top", "End", length_m=-1)]}, '"-1" in column length_m must be'),
        ({"loads": [home("H", profile="shop")]}, '"shop" .* unknown profile'),
        ({"loads": [home("H", phases="AA")]}, '"AA" .* is not phases'),
        ({"loads": [home("H", power_factor=95)]}, "power_factor must be from 0.1 to 1"),
        ({"loads": [home("H", peak_kw="")]}, "H needs a peak_kw or a monthly_kwh"),
        ({"loads": [home("H"), home("H")]}, 'line 3.*"H" .* is there twice'),
        ({"profiles": [{"hour": h, "flat": 1} for h in range(23)]}, "one row for each hour"),
    ],
)
def test_a_fault_in_the_tables_is_named(tmp_path, tables, message):
    with refusing(ContadorError, message):
        read(street(tmp_path, **tables))


def test_monthly_energy_sizes_a_profile(tmp_path):
    loads = [home("H", peak_kw="", monthly_kwh=365, profile="evening")]
    kw = read(street(tmp_path, loads=loads)).demand_kva().real[:, 0]
    # 365 kWh a month are 12 a day, in the six hours from 18:00.
    assert (kw[107], kw[108], kw[143]) == pytest.approx((0, 2, 2))


def test_names_may_hold_what_opendss_would_take_for_commands(tmp_path):
    far, name = "Peña 1.2 ! kv=1", "x] redirect y.dss"
    folder = street(
        tmp_path,
        buses=[{"bus": "Top"}, {"bus": far}],
        lines=[line(name, "Top", far)],
        loads=[home("a b", bus=far)],
    )
    with solving(folder) as (feeder, grid):
        assert {far, name} <= {gauge.element for gauge in grid.gauges}
    assert "redirect" not in " ".join(feeder.script)
