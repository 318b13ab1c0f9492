"""Readings of any length, spread evenly over the hours or months that they cover."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from contador.domain.metering.curves import Curve, Ints, Mask

Floats = NDArray[np.float64]


class Spread(NamedTuple):
    """For each slot, its energy and the seconds read; for each edge, whether it cuts a reading."""

    energy: Ints
    seconds: Ints
    cut: Mask


def spread(curve: Curve, values: Ints, edges: Ints) -> Spread:
    """In whole millionths, so that the parts of a reading add up to it exactly."""
    if not len(curve):
        nothing = np.zeros(len(edges) - 1, np.int64)
        return Spread(nothing, nothing, np.zeros(len(edges), np.bool_))
    lengths = curve.end - curve.start
    at = np.minimum(curve.end.searchsorted(edges, "right"), len(curve) - 1)
    length, value = lengths[at], values[at]
    into = np.minimum(np.maximum(edges - curve.start[at], 0), length)
    each_second, rest = np.divmod(value, length)
    energy = values.cumsum()[at] - value + each_second * into + rest * into // length
    seconds = lengths.cumsum()[at] - length + into
    cut = (into > 0) & (into < length)
    return Spread(energy[1:] - energy[:-1], seconds[1:] - seconds[:-1], cut)
