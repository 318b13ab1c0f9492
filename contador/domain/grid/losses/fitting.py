"""How loss follows load when nobody steals, for the regressions that look for those who do."""

import numpy as np

from contador.domain.grid.losses.hours import Samples
from contador.domain.metering.spreading import Floats

_MOST_METERS = 40
_RIDGE = 0.003


def weights(use: Floats) -> Floats:
    """Quiet hours say more, since what cannot be known of I²R grows with the square of the load."""
    squares = np.array([use.sum(axis=0) ** 2, (use**2).sum(axis=0)])
    usual = np.maximum(np.median(squares, axis=1, keepdims=True), 1e-9)
    weight: Floats = 1 / (1 + (squares / usual).mean(axis=0))
    return weight


def shared_terms(samples: Samples, use: Floats) -> Floats:
    """Load explains the errors that all meters share, and time of day a load that has no meter."""
    load = use.sum(axis=0)
    if not samples.show_daily_shape:
        return np.vstack([load**0, load])
    return np.vstack([samples.times_of_day, load, load**2])


def largest(samples: Samples, use: Floats) -> Floats:
    """The meters that may have terms of their own: none, unless there are hours to fit them by."""
    most = min(_MOST_METERS, len(samples.first) // 10) if samples.show_daily_shape else 0
    return use[np.argsort(-use.sum(axis=1), kind="stable")[:most]]


def wire_terms(own: Floats, load: Floats) -> Floats:
    """A home's current heats its own drop, and the line that it shares with the others."""
    return np.vstack([own**2, own * load])


def fit(terms: Floats, values: Floats) -> Floats:
    """Least squares, held back a little, so that terms that are nearly alike stay tame."""
    gram = terms @ terms.T
    held = gram + np.diag(_RIDGE * gram.diagonal() + 1e-12)
    return np.linalg.solve(held, terms @ values).astype(np.float64)
