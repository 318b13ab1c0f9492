from decimal import Decimal

import pytest

from contador.domain.metering.registers.counting import DialReading, Register, advance
from contador.domain.metering.registers.events import Scale

DAY = 86400
FIVE = Scale(digits=5)


def register(values, scale=FIVE, seconds=DAY):
    reading = (DialReading(n * seconds, Decimal(value), scale) for n, value in enumerate(values))
    return Register.of(list(reading))


def total(counter):
    assert counter.points[0].run == counter.points[-1].run
    return counter.points[-1].total


@pytest.mark.parametrize(
    ("before", "after", "scale", "used"),
    [
        (120, 150, Scale(Decimal(40)), 1200),
        (99950, 30, FIVE, 80),
        (99950, 30, Scale(), None),
        (50000, 49000, FIVE, None),
        (50000, 49000, Scale(digits=5, max_kw=Decimal(10**6)), None),
        (85000, 100, FIVE, None),
        (85000, 100, Scale(digits=5, max_kw=Decimal(25)), 15100),
        # 4.6 kW for 720 hours is 3,312 kWh.
        (97000, 312, Scale(digits=5, contracted_kw=Decimal("4.6")), 3312),
        (97000, 313, Scale(digits=5, contracted_kw=Decimal("4.6")), None),
        (99950, 30, Scale(Decimal(100), 5, Decimal(10)), None),
    ],
)
def test_a_fall_is_a_rollover_only_if_size_and_power_allow_it(before, after, scale, used):
    first, second = (
        DialReading(0, Decimal(before), scale),
        DialReading(30 * DAY, Decimal(after), scale),
    )
    assert advance(first, second) == used


@pytest.mark.parametrize(
    ("values", "used"),
    [
        (["3.737", "0", "3.746"], "0.009"),
        (["3.737", "0", "0", "0", "3.746"], "0.009"),
        (["99990", "0", "99995"], "5"),
        (["99990", "0", "5"], "15"),
        (["100", "900", "200", "300"], "200"),
        (["100", "200", "150", "300"], "200"),
        (["0", "5", "0", "6"], "6"),
    ],
)
def test_a_zero_or_a_wrong_total_after_a_reboot_neither_makes_nor_loses_energy(values, used):
    assert total(register(values)) == Decimal(used)


def test_a_fall_that_lasts_is_not_healed_when_the_register_passes_its_old_value():
    counter = register([500, 3, 300, 600])
    assert [point.run for point in counter.points] == [0, 1, 1, 1]
    assert [fall.passed_over for fall in counter.falls] == [False]
