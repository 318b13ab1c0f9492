from decimal import Decimal

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from contador.domain.metering.curves import ESTIMATED, MISSING, from_millionths
from contador.domain.monitoring.polling.events import CountersAdvanced
from contador.domain.monitoring.polling.meter import PolledMeter
from tests.support.polls import MINUTELY, OCTOBER_1, poll, steady

WRAP_WH = 10**10
WRAPPING = replace(MINUTELY, wraps={"kwh": WRAP_WH * 1000})


def take(*batches):
    """The meter afterwards, restarted from its stored state before each batch."""
    state = None
    for batch in batches:
        meter = PolledMeter("M1", state)
        if events := meter.take(batch):
            stored = msgspec.msgpack.encode(events[-1])
            state = msgspec.msgpack.decode(stored, type=CountersAdvanced)
    return meter


def kwh(meter):
    return [str(from_millionths(value)) for value in meter.held.channel("kwh")]


def estimated(meter):
    return [int(value > 0) for value in meter.held.channel(ESTIMATED)]


def test_a_zero_after_a_reboot_is_passed_over():
    totals = ["3.737"] * 7 + ["0"] + ["3.746"] * 10
    assert kwh(take([poll(60 * n, kwh=value) for n, value in enumerate(totals)])) == ["0.009"]


@pytest.mark.parametrize("wrong", [0, 17, 499, 503, 90_000, -4, None])
def test_a_wrong_total_on_the_quarter_hour_moves_no_energy(wrong):
    polls = steady(range(40))
    polls[15] = poll(900, kwh=wrong, kw=6)
    meter = take(polls)
    assert (kwh(meter), estimated(meter)) == (["1.5", "1.5"], [0, 0])


def test_zeros_at_the_top_of_the_register_are_not_a_wrap():
    totals = ["9999999"] * 5 + ["0"] * 5 + ["9999999.5"] * 10
    assert kwh(take([poll(60 * n, WRAPPING, kwh=v) for n, v in enumerate(totals)])) == ["0.5"]


def test_a_wrap_counts_the_energy_on_both_sides():
    totals = ["9999999.5"] * 8 + ["0.25"] * 10
    assert kwh(take([poll(60 * n, WRAPPING, kwh=v) for n, v in enumerate(totals)])) == ["0.75"]


def test_an_outage_is_spread_in_a_line_and_marked_estimated():
    meter = take(steady(range(20)), steady(range(50, 80)))
    assert (kwh(meter), estimated(meter)) == (["1.5"] * 5, [0, 1, 1, 1, 0])


def test_a_first_interval_that_was_seen_only_in_part_is_left_out():
    assert take(steady(range(5, 35))).held.start.tolist() == [OCTOBER_1 + 900]


def test_a_reset_is_never_counted_as_energy_and_raises_an_alarm():
    before = steady(range(21), export_kwh=40)
    after = [poll(60 * n, kwh=Decimal(n - 20) / 10, export_kwh=0) for n in range(21, 65)]
    meter = take(before + after)
    # The minute between the two counts is unknown.
    assert (kwh(meter)[:4], estimated(meter)[0:2]) == (["1.5", "1.4", "1.5", "1.5"], [0, 1])
    assert meter.held.total("export_kwh") == 0
    assert [seen.breached for seen in meter.observations] == [False, True, False]


def test_a_meter_exchanged_during_an_outage_leaves_a_gap():
    after = [poll(60 * n, kwh=70_000 + Decimal(n) / 10) for n in range(100, 140)]
    meter = take(steady(range(20)), after)
    assert kwh(meter) == ["1.5"] * 3
    assert meter.held.gaps(OCTOBER_1, OCTOBER_1 + 8100) == [(OCTOBER_1 + 900, OCTOBER_1 + 6300)]


def test_a_load_far_above_max_kw_raises_an_alarm_and_bills_nothing():
    meter = take([poll(60 * n, kwh=1 + 500 * n) for n in range(40)])
    assert (kwh(meter), meter.observations[-1].breached) == ([], True)


def test_another_multiplier_starts_a_new_count():
    doubled = replace(MINUTELY, registers="other")
    after = [poll(60 * n, doubled, kwh=505 + Decimal(n) / 5) for n in range(20, 50)]
    assert kwh(take(steady(range(20)), after)) == ["1.5", "3"]


def test_intervals_wait_a_day_for_a_register_that_is_not_available():
    waiting = steady(range(5), kvarh=7) + steady(range(5, 60))
    assert kwh(take(waiting)) == []
    assert take(waiting, steady(range(60, 65), kvarh=8)).held.total("kvarh") == 1
    assert take(waiting, steady(range(60, 1460))).held.channel("kvarh").tolist() == [MISSING]


FAULTS = st.sampled_from(["none"] * 4 + ["zero", "wrong", "unavailable", "outage", "restart"])


@settings(max_examples=150)
@given(
    st.sampled_from([5_000, 123_456_789, WRAP_WH - 9_000]),
    st.lists(
        st.tuples(FAULTS, st.integers(0, 1600), st.integers(1, WRAP_WH - 1), st.integers(0, 9)),
        max_size=60,
    ),
)
def test_the_intervals_add_up_to_the_registers_advance_whatever_goes_wrong(first_wh, steps):
    second, used_wh, batches = 0, 0, [[]]

    def answer(wh):
        nonlocal second
        total = None if wh is None else Decimal(wh % WRAP_WH) / 1000
        batches[-1].append(poll(second, WRAPPING, kwh=total, hz=50))
        second += 60

    for _ in range(3):
        answer(first_wh)
    for fault, wh, chance, digits in steps:
        if fault == "restart":
            batches.append(batches[-1][-3:])  # The spool offers some polls again.
        elif fault == "outage":
            second += chance % 20_000
        elif fault == "wrong":
            answer(first_wh + used_wh + (-1) ** chance * (chance % 10 ** (digits + 1)))
        elif fault != "none":
            for _ in range(1 + digits):
                answer(0 if fault == "zero" else None)
        used_wh += wh
        answer(first_wh + used_wh)
    used_wh += (first_wh + used_wh) % WRAP_WH == 0
    for _ in range(20):
        answer(first_wh + used_wh)

    held = take(*batches).held
    assert held.total() == Decimal(used_wh) / 1000
    assert held.gaps(OCTOBER_1, held.end[-1]) == []
    assert held.channel("kwh").min() >= 0
