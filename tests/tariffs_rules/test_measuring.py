from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from contador.application.tariffs.catalogue import Tariffs
from contador.domain.contracts.accounts import Agreement
from contador.domain.core.periods import Period, instant
from contador.domain.metering.curves import MISSING, Curve
from contador.tariffs_rules.measuring import MeteredSupply, measure
from tests.support.messages import english
from tests.support.office import MADRID, MEXICO


def plan_for(code, start, until, timezone, **terms):
    period = Period(*(np.datetime64(day).item() for day in (start, until)))
    agreements = [(period, Agreement(code, terms))]
    tariff = Tariffs(None).tariff(code)
    return tariff.plans(agreements, cycle=period, issued=period.until, timezone=timezone)[0]


MONDAY = plan_for("mx/GDMTH", "2025-10-06", "2025-10-07", MEXICO, region="Jalisco")


def steady(plan, minutes, kw=4, **channels):
    span = plan.supply.period.instants(plan.supply.terms["timezone"])
    start = np.arange(*span, minutes * 60)
    kwh = np.full(len(start), kw * minutes * 10**6 // 60)
    return Curve(start, start + minutes * 60, {"kwh": kwh, **channels})


def measured(plan, curve):
    return measure([MeteredSupply("M", plan, curve)])[0]


@pytest.mark.parametrize("minutes", [3, 15, 30, 60])
def test_the_same_load_gives_the_same_energy_at_any_spacing(minutes):
    [stretch] = measured(MONDAY, steady(MONDAY, minutes)).stretches
    assert stretch.kwh == {"base": 24, "intermedio": 64, "punta": 8}
    assert stretch.kw == {"base": 4, "intermedio": 4, "punta": 4}


def test_demand_is_the_mean_of_a_quarter_hour_not_of_one_short_reading():
    curve = steady(MONDAY, 5, kw=12)
    curve.channels["kwh"][1] = 4_000_000
    assert measured(MONDAY, curve).amount("kw", "base") == 24  # 1 + 4 + 1 kWh in 15 minutes


def test_a_curve_may_change_its_spacing():
    fine, coarse = steady(MONDAY, 15, kw=4), steady(MONDAY, 60, kw=6)
    usage = measured(MONDAY, Curve.joined([fine[:48], coarse[12:]]))
    assert (usage.amount("kwh"), usage.amount("kw", "base"), usage.amount("kw")) == (120, 4, 6)


def test_a_reading_that_lies_in_two_bands_is_refused():
    assert "more than one band" in english(measured(MONDAY, steady(MONDAY, 240)))


def test_a_gap_is_named_and_spoils_no_other_meter():
    whole = steady(MONDAY, 60)
    holed = whole[np.arange(24) != 10]
    good, bad = measure([MeteredSupply("A", MONDAY, whole), MeteredSupply("B", MONDAY, holed)])
    assert good.amount("kwh") == 96
    assert "B has a gap in its readings from 2025-10-06 10:00-06:00 to 2025-10-06 11:00" in english(
        bad
    )


def test_reactive_energy_that_was_read_only_in_part_is_a_gap():
    kvarh = np.array([MISSING] * 2 + [1] * 22)
    assert "2 intervals lack it" in english(measured(MONDAY, steady(MONDAY, 60, kvarh=kvarh)))


@given(st.integers(0, 2**32 - 1), st.sampled_from([15, 30, 60]))
def test_many_meters_at_once_equal_a_plain_loop_over_each(seed, minutes):
    plan = plan_for("es/2.0TD", "2025-10-24", "2025-10-28", MADRID, contracted_kw="3/3")
    curves = [steady(plan, minutes) for _ in range(3)]
    for index, curve in enumerate(curves):
        curve.channels["kwh"][:] = np.random.default_rng([seed, index]).integers(
            10**7, size=len(curve)
        )
    for curve, usage in zip(
        curves, measure([MeteredSupply("M", plan, c) for c in curves]), strict=True
    ):
        expected = dict.fromkeys(("P1", "P2", "P3"), Decimal(0))
        for start, millionths in zip(curve.start, curve.channels["kwh"].tolist(), strict=True):
            at = instant(start, MADRID)
            band = "P1" if 10 <= at.hour < 14 or 18 <= at.hour < 22 else "P2"
            expected["P3" if at.weekday() > 4 or at.hour < 8 else band] += (
                Decimal(millionths) / 10**6
            )
        assert usage.stretches[0].kwh == expected


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("most_wh", [1, 4000, 10**10])
def test_excess_power_and_indexed_cost_are_exact_at_any_size(minutes, most_wh):
    random, terms = np.random.default_rng(most_wh), {"contracted_kw": "3.3/5", "price_index": "x"}
    plan = plan_for("es/2.0TD", "2025-10-24", "2025-10-28", MADRID, **terms)
    curve, quarters = steady(plan, minutes), minutes // 15
    curve.channels["kwh"][:] = random.integers(most_wh, size=len(curve)) * 1000
    plan.index = random.integers(-(10**14), 10**14, size=len(curve) * quarters)
    bands = plan.supply.calendar.bands_of(plan.supply.period, MADRID, frozenset())
    cost, excess = defaultdict(Fraction), defaultdict(Fraction)
    for quarter, band in enumerate(bands):
        kwh = Fraction(int(curve.channels["kwh"][quarter // quarters]), 10**6 * quarters)
        cost[band] += kwh * Fraction(int(plan.index[quarter]), 10**9)
        power_band, kw = ("P2", 5) if band == "P3" else ("P1", Fraction("3.3"))
        excess[power_band] += max(kwh * 4 - kw, 0) ** 2
    [stretch] = measured(plan, curve).stretches
    assert (stretch.indexed_cost, stretch.excess_kw2) == (cost, excess)


@pytest.mark.parametrize(("kw", "written"), [(0, "0"), (5, "10"), (0.25, "0.5")])
def test_a_total_has_no_exponent_and_no_trailing_zeros(kw, written):
    curve = steady(MONDAY, 60)
    curve.channels["kwh"][:] = kw * 10**6
    assert str(measured(MONDAY, curve).stretches[0].kwh["punta"]) == written
