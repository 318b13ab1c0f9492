from concurrent.futures import ThreadPoolExecutor
from math import sqrt

import pytest

from contador.domain.core.errors import Invalid
from tests.support.feeders import line, solving, street
from tests.support.messages import refusing

VOLTS = 400 / sqrt(3)


def far_volts(volts, ohms, watts):
    """The root of V² − V₀V + PR = 0."""
    return (volts + sqrt(volts**2 - 4 * watts * ohms)) / 2


@pytest.mark.parametrize(
    ("phases", "volts", "ohms", "watts"),
    [("B", VOLTS, 0.5, 9000), ("AC", 400, 1.0, 9000), ("ABC", VOLTS, 0.5, 3000)],
)
def test_a_charger_at_the_end_of_a_line_obeys_ohms_law(tmp_path, phases, volts, ohms, watts):
    with solving(street(tmp_path, homes=1, phases=phases, ohms=0.5)) as (_, grid):
        flow = grid.flow(0, {0: 9})
        measured = grid.solver.charger_voltages()[0]
    end = far_volts(volts, ohms, watts)
    assert measured == pytest.approx(end / volts, abs=1e-4)
    assert flow.head_amps == pytest.approx(watts / end, rel=1e-3)
    assert flow.loss_kw == pytest.approx((watts / end) ** 2 * ohms * 9 / watts, rel=1e-3)
    assert flow.supplied_kw == pytest.approx(9 + flow.loss_kw)


def test_a_line_with_one_phase_has_its_return_path(tmp_path):
    cable = {"conductor": "cable", "rated_amps": 99, "r1_ohm_per_km": 0.2, "r0_ohm_per_km": 0.8}
    folder = street(
        tmp_path,
        homes=1,
        kw=9,
        lines=[line("Street", "Top", "End", phases="A")],
        conductors=[cable | {"x1_ohm_per_km": 0, "x0_ohm_per_km": 0}],
    )
    with solving(folder) as (_, grid):
        assert grid.base[0].head_amps == pytest.approx(9000 / far_volts(VOLTS, 0.4, 9000), rel=1e-3)


def test_a_flow_that_does_not_converge_is_named_and_leaves_the_next_one_right(tmp_path):
    with solving(street(tmp_path, homes=1, ohms=1)) as (_, grid):
        with refusing(Invalid, r"At 01:00, .* of T1 does not converge with 50\.0 kW"):
            grid.flow(6, {0: 50})
        amps = grid.flow(6, {0: 2}).head_amps
    assert amps == pytest.approx(2000 / far_volts(VOLTS, 1, 2000), rel=1e-3)


def test_flows_in_threads_do_not_share_a_circuit(tmp_path):
    def amps(kw):
        (tmp_path / str(kw)).mkdir()
        with solving(street(tmp_path / str(kw), homes=kw, kw=1)) as (_, grid):
            return {round(grid.flow(0, {0: n % 2 * 1e-6}).head_amps, 1) for n in range(200)}

    with ThreadPoolExecutor(4) as threads:
        currents = list(threads.map(amps, range(1, 9)))
    assert currents == [{round(1000 * kw / VOLTS, 1)} for kw in range(1, 9)]
