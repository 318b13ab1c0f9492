from decimal import Decimal

from contador.domain.monitoring.events import AlarmRule, Measure
from contador.domain.monitoring.watch import RuleWatcher
from tests.support.polls import OCTOBER_1, poll


def changes(polls, measure, **settings):
    """Each change after the first look, as its minute and the value that raised it."""
    watch = RuleWatcher(AlarmRule(name="r", measure=measure, **settings), "M1", "UTC", OCTOBER_1)
    observations = list(filter(None, map(watch.see, polls)))[1:]
    return [((seen.at.timestamp() - OCTOBER_1) / 60, seen.value) for seen in observations]


def test_any_phase_outside_the_band_raises_once_it_has_lasted_the_delay():
    volts = [230, 230, 260, 230, 200, 201, 202, 230, 200, 230, 230]
    polls = [poll(60 * n, volts_a=230, volts_b=value) for n, value in enumerate(volts)]
    band = {"below": Decimal(207), "above": Decimal(253), "delay_seconds": 60}
    assert changes(polls, Measure.VOLTAGE, **band) == [(5, 201), (10, None)]


def test_a_power_factor_counts_leading_or_lagging_but_not_without_load():
    read = [(5, "-0.95"), (0, "0"), (5, "-0.5"), (5, None), (5, "0.9")]
    polls = [poll(60 * n, kw=kw, power_factor=pf) for n, (kw, pf) in enumerate(read)]
    observations = changes(polls, Measure.POWER_FACTOR, below=Decimal("0.9"))
    assert observations == [(2, Decimal("0.5")), (4, None)]


def test_projected_demand_warns_before_the_window_ends():
    # Five minutes at 100 kW and ten at 250 make 200 kW. Ten at 100 and five at 250 make only 150.
    powers = [100] * 5 + [250] * 10 + [100] * 10 + [250] * 5
    polls = [poll(60 * n, kw=value) for n, value in enumerate(powers)]
    assert changes(polls, Measure.PROJECTED_DEMAND, above=Decimal(180)) == [(5, 200), (15, None)]


def test_a_meter_is_silent_after_the_rules_minutes_without_an_answer():
    polls = [poll(60 * n, hz=None if 2 <= n < 9 else 50) for n in range(12)]
    assert changes(polls, Measure.SILENCE, above=Decimal(3)) == [(5, 4), (9, None)]
