from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from contador.domain.core.periods import ALWAYS, NEVER, midnight
from contador.domain.metering.curves import Curve
from contador.domain.metering.registers.advances import advances_of
from contador.domain.metering.registers.events import RegistersRead, Scale
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.registers.stays import around
from contador.domain.metering.service_periods import ServicePeriod
from contador.domain.metering.timeline.fitting import Banding, FittedMeter
from contador.domain.metering.timeline.supply import Timeline
from contador.domain.metering.validation.reviews import Reviews

ZONE, START, DAY = "Europe/Madrid", date(2025, 3, 1), 86400
# The time to the next reading, the use in it, and what is shown instead if it is misread.
STEP = st.tuples(st.integers(3600, 25 * DAY), st.integers(0, 900))
SLIP = st.sampled_from([None] * 6 + [0, 77, 54321])


def registers_of(first, steps, slips=()):
    registers, at, value = Registers("M", ZONE), midnight(START, ZONE), first
    for index, (seconds, units) in enumerate([(0, 0), *steps]):
        at, value = at + seconds, (value + units) % 100_000
        shown = slips[index] if index < len(slips) and slips[index] is not None else value
        scale = Scale(digits=5)
        registers.apply(
            RegistersRead(meter="M", at=at, values={"kwh": Decimal(shown)}, scale=scale)
        )
    return registers


def energy(registers, first, stop):
    stay = ServicePeriod("M", ALWAYS, NEVER)
    meter = FittedMeter(
        stay, ZONE, registers, Curve.empty(), Reviews("M"), banding=Banding(), tolerance=2
    )
    return Timeline(ZONE, [meter]).energy(*span(first, stop))


def span(first, stop):
    return [midnight(START + timedelta(day), ZONE) for day in (first, stop)]


@given(
    st.integers(0, 99999),
    st.lists(STEP, min_size=1, max_size=9),
    st.sets(st.integers(1, 239), max_size=12),
)
def test_any_periods_add_up_to_the_advance_and_none_is_negative(first, steps, cuts):
    registers, days = registers_of(first, steps), [-3, *sorted(cuts), 240]
    parts = [energy(registers, *ends).kwh for ends in pairwise(days)]
    assert min(parts) >= 0
    assert sum(parts) == sum(units for _, units in steps)


@given(
    st.lists(STEP, min_size=25, max_size=40),
    st.lists(SLIP, min_size=40, max_size=40),
    st.integers(0, 300),
)
def test_the_readings_around_some_days_count_them_as_all_the_readings_do(steps, slips, day):
    registers = registers_of(98_000, steps, slips)
    near = around(registers, *span(day, day + 30))
    assert energy(near, day, day + 30) == energy(registers, day, day + 30)


def test_a_month_of_a_long_history_needs_few_of_its_readings():
    registers = registers_of(1, [(DAY, 10)] * 1000)
    assert len(around(registers, *span(500, 530)).standing) < 50


def changing(*spells):
    """Each spell is some days of daily readings, and the registers that they have."""
    registers, first = Registers("M", ZONE), midnight(START, ZONE)
    for day, names in enumerate(names for days, names in spells for _ in range(days)):
        values = dict.fromkeys(names, Decimal(1 + 10 * day))
        registers.apply(RegistersRead(meter="M", at=first + day * DAY, values=values))
    return registers


@pytest.mark.parametrize(
    ("old", "new"),
    [(["kwh"], ["kwh.P1", "kwh.P2"]), (["kwh.P1", "kwh.P2"], ["kwh"]), (["kwh", "kvarh"], ["kwh"])],
)
def test_registers_that_were_given_up_do_not_keep_their_years_in_use(old, new):
    registers = changing((100, old), (900, new))
    near = around(registers, *span(500, 530))
    assert len(near.standing) < 50
    assert energy(near, 500, 530).kwh == energy(registers, 500, 530).kwh == 300 * len(new)


def test_a_register_that_is_read_again_keeps_its_last_reading():
    registers = changing((100, ["kwh", "kvarh"]), (800, ["kwh"]), (9, ["kwh", "kvarh"]))
    [advance] = [
        a for a in advances_of(around(registers, *span(500, 530)), "kvarh") if a.end - a.start > DAY
    ]
    assert advance.advance == 8010 * 10**6
