"""Regression terms for the honest part of a loss: how it follows load when nobody steals."""

import numpy as np

from contador.domain.grid.losses.hours import Samples
from contador.domain.metering.spreading import Floats

_MOST_METERS = 40
_RIDGE = 0.003


def weights(use: Floats) -> Floats:
    """Each sample's weight. Quiet hours weigh more, since the error in I²R grows with load."""
    squares = np.array([use.sum(axis=0) ** 2, (use**2).sum(axis=0)])
    usual = np.maximum(np.median(squares, axis=1, keepdims=True), 1e-9)
    weight: Floats = 1 / (1 + (squares / usual).mean(axis=0))
    return weight


def shared_terms(samples: Samples, use: Floats) -> Floats:
    """Terms for all meters together: load for their common error, time of day for lamps."""
    load = use.sum(axis=0)
    if not samples.show_daily_shape:
        return np.vstack([np.ones_like(load), load])
    return np.vstack([samples.times_of_day, load, load**2])


def largest(samples: Samples, use: Floats) -> Floats:
    """The use of the largest customers, who get terms of their own if there are enough hours."""
    most = min(_MOST_METERS, len(samples.first) // 10) if samples.show_daily_shape else 0
    return use[np.argsort(-use.sum(axis=1), kind="stable")[:most]]


def wire_terms(own: Floats, load: Floats) -> Floats:
    """Terms for the heat of a home's current: in its own drop, and in the shared line."""
    return np.vstack([own**2, own * load])


def fit(terms: Floats, values: Floats) -> Floats:
    """Ridge regression: least squares that stays stable when some terms are nearly alike."""
    gram = terms @ terms.T
    regularised = gram + np.diag(_RIDGE * gram.diagonal() + 1e-12)
    return np.linalg.solve(regularised, terms @ values).astype(np.float64)
