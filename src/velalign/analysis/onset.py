"""Where order sets in, by finite-size scaling: the crossing of Binder's cumulant for two sizes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from velalign.analysis.time_series import Average

RESAMPLES = 4000


def _crossing(taus: np.ndarray, excess: np.ndarray, weights: np.ndarray) -> float:
    """Where `excess` changes from positive to negative, or ±∞ if that is beyond the ends.

    Far to either side it is about 0, and changes sign by chance. So the crossing is the one that
    has most of the positive part before it, and most of the negative part after.
    """
    before = int(np.argmax(np.cumsum([0.0, *(excess * weights)])))
    if before == 0:
        return -math.inf
    if before == len(taus):
        return math.inf
    share = excess[before - 1] / (excess[before - 1] - excess[before])
    return float(taus[before - 1] + share * (taus[before] - taus[before - 1]))


def binder_crossing(taus: ArrayLike, small: ArrayLike, large: ArrayLike) -> Average:
    """The τ below which the larger system has the higher cumulant, with its 95% interval.

    `small` and `large` have a row for each τ, which holds the cumulant and its standard error. An
    end of the interval that lies beyond the values of τ is infinite, and such a value is NaN.
    """
    order = np.argsort(taus)
    taus, small, large = (np.asarray(values, float)[order] for values in (taus, small, large))
    excess, error = large[:, 0] - small[:, 0], np.hypot(large[:, 1], small[:, 1])
    weights = 1 / np.maximum(error, np.median(error) + 1e-12)
    draws = np.random.default_rng(0).normal(excess, error, (RESAMPLES, len(taus)))
    crossings = [_crossing(taus, draw, weights) for draw in draws]
    low, high = np.quantile(crossings, [0.025, 0.975], method="nearest").tolist()
    value = _crossing(taus, excess, weights)
    return Average(value if math.isfinite(value) else math.nan, low, high)
