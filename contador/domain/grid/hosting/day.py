"""A day as a ring of ten-minute steps from midnight, so that a night runs on into its morning."""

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
    if not (found := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5]0)", time)):
        raise Invalid(
            f'The {field} "{time}" is not a time on a whole ten minutes, such as 18:30.',
            field=field,
        )
    return (int(found[1]) * 60 + int(found[2])) // STEP_MINUTES


def stay(arrival: str, departure: str) -> list[int]:
    """The steps for which a vehicle is plugged in, in order."""
    first, stop = step_at(arrival, field="arrival"), step_at(departure, field="departure")
    if first == stop:
        raise Invalid("The departure must differ from the arrival.", field="departure")
    return [(first + offset) % STEPS for offset in range((stop - first) % STEPS)]


def held(hours: Floats, values: Floats) -> Floats:
    """A value for each step, where each of `values` holds from its hour until the next one's."""
    middles = (np.arange(STEPS) + 0.5) * STEP_HOURS
    return values[hours.searchsorted(middles) - 1]
