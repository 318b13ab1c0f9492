"""A study's day: 144 steps of ten minutes from midnight.

The day wraps round, so a stay from 18:00 to 07:00 takes its evening and then its morning.
"""

import re

import numpy as np
from numpy.typing import NDArray

from contador.domain.core.errors import Invalid

Floats = NDArray[np.float64]
Phasors = NDArray[np.complex128]

STEP_MINUTES = 10
STEPS = 24 * 60 // STEP_MINUTES
STEP_HOURS = STEP_MINUTES / 60
# Charts run from noon to noon, to show the night in one piece.
NOON_TO_NOON = [(STEPS // 2 + offset) % STEPS for offset in range(STEPS)]


def clock(step: int) -> str:
    return "{:02d}:{:02d}".format(*divmod(step * STEP_MINUTES, 60))


def step_at(time: str, *, field: str) -> int:
    if not (match := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5]0)", time)):
        raise Invalid(f"hosting.bad_time.{field}", time=time, field=field)
    hours, minutes = map(int, match.groups())
    return (hours * 60 + minutes) // STEP_MINUTES


def steps_between(arrival: str, departure: str) -> list[int]:
    """The steps for which a vehicle is plugged in, in order."""
    first, stop = step_at(arrival, field="arrival"), step_at(departure, field="departure")
    if first == stop:
        raise Invalid("hosting.departure_is_arrival", field="departure")
    return [(first + offset) % STEPS for offset in range((stop - first) % STEPS)]


def profile_by_step(hours: Floats, values: Floats) -> Floats:
    """A profile's value at each step. Each of `values` applies from its hour until the next."""
    middles = (np.arange(STEPS) + 0.5) * STEP_HOURS
    return values[hours.searchsorted(middles) - 1]
