"""Columns are written as the scalars write each value."""

from datetime import datetime
from decimal import Decimal

import numpy as np
import pytest

from contador.domain.core.periods import instant
from contador.domain.metering.curves import MISSING, from_millionths
from contador.graphql.core.scalars import SCALARS
from contador.graphql.core.tables import decimals, instants

YEAR_2025, YEAR_1970 = 1_735_689_600, 0


def test_energies_have_no_trailing_zeros_and_a_missing_one_is_null():
    random = np.random.default_rng(7)
    values = random.integers(-(10**9), 10**9, 3000) // 10 ** random.integers(0, 9, 3000)
    values = np.append(values * 10 ** random.integers(0, 9, 3000), [0, -1, 10**7, 2**62])
    expected = [SCALARS[Decimal].serialize(from_millionths(value)) for value in values]
    assert decimals(np.append(values, MISSING)) == [*expected, None]
    assert decimals(values[:0]) == []


@pytest.mark.parametrize(
    ("zone", "first"),
    [
        ("Europe/Madrid", YEAR_2025),
        ("America/Santiago", YEAR_2025),
        ("Australia/Lord_Howe", YEAR_2025),
        ("Asia/Kathmandu", YEAR_2025),
        ("UTC", YEAR_2025),
        ("Africa/Monrovia", YEAR_1970),
    ],
)
def test_instants_have_their_offsets_through_every_change_of_the_clocks(zone, first):
    hours = np.arange(first, first + 366 * 86400, 3600)
    seconds = np.concatenate((hours, hours[::7] - 1, hours[::11] + 1800))
    expected = [SCALARS[datetime].serialize(instant(at, zone)) for at in seconds]
    assert instants(seconds, zone) == expected
    assert instants(seconds[:0], zone) == []
