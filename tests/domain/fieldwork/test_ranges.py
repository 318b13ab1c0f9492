from decimal import Decimal

import pytest

from contador.domain.core.errors import Invalid
from contador.domain.fieldwork.ranges import check_plausible, ranges
from contador.domain.metering.registers.events import RegistersRead, Scale
from contador.domain.metering.registers.readings import Registers
from tests.support.messages import refusing

DAY = 86_400


def monthly(*values, **scale):
    registers = Registers("M")
    for month, value in enumerate(values):
        kwh = {"kwh": Decimal(value)}
        registers.apply(RegistersRead("M", month * 30 * DAY, values=kwh, scale=Scale(**scale)))
    return registers


@pytest.mark.parametrize(
    ("values", "scale", "high"),
    [
        ((0, 600), {}, 600 + 3 * 600),
        ((600, 600), {}, 600 + 10 * 30),
        ((600, 600), {"multiplier": Decimal(100)}, 600 + 3),
        ((0, 600), {"max_kw": Decimal(1)}, 600 + 24 * 30),
        ((600,), {"contracted_kw": Decimal(2)}, 600 + 2 * 24 * 30),
        ((600,), {}, None),
        ((9300, 9900), {"digits": 4}, 1700),
    ],
)
def test_the_range_a_month_later_follows_from_the_use_and_the_power(values, scale, high):
    visit = len(values) * 30 * DAY
    expected = ranges(monthly(*values, **scale), before=visit, until=visit)["kwh"]
    assert (expected.last.value, expected.high) == (values[-1], high)
    assert expected.holds(Decimal(values[-1]))
    assert not expected.holds(Decimal(values[-1] - 1))
    if high:
        assert (expected.holds(Decimal(high)), expected.holds(Decimal(high + 1))) == (True, False)


def test_after_a_long_time_unread_the_usual_use_is_that_of_all_that_time():
    registers = monthly(0)
    registers.apply(RegistersRead("M", 500 * DAY, values={"kwh": Decimal(10_000)}))
    expected = ranges(registers, before=530 * DAY, until=530 * DAY)["kwh"]
    assert expected.high == 10_000 + 3 * 20 * 30


def test_a_reading_that_arrives_late_must_fit_the_one_after_it():
    registers, visit = monthly(0, 600, 900), 45 * DAY
    check_plausible(registers, {"kwh": Decimal(900)}, at=visit, until=visit)
    with refusing(Invalid, "showed 900 later"):
        check_plausible(registers, {"kwh": Decimal(901)}, at=visit, until=visit)
    with refusing(Invalid, "kwh was read last time, and is missing"):
        check_plausible(registers, {"kvarh": Decimal(1)}, at=visit, until=visit)
