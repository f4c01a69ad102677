"""95% intervals from independent replicas."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from velalign.base.estimate import Estimate

TAIL_PROBABILITY = 0.025
Z95 = NormalDist().inv_cdf(1 - TAIL_PROBABILITY)
# With fewer than these, resampling has too little to work on, and the Poisson interval is used.
BOOTSTRAP_EVENTS = 50
BOOTSTRAP_REPLICAS = 16


def poisson_interval(count: float) -> tuple[float, float]:
    """Garwood's exact interval for the mean of a Poisson count."""
    low = scipy.special.gammaincinv(count, TAIL_PROBABILITY) if count else 0.0
    return float(low), float(scipy.special.gammaincinv(count + 1, 1 - TAIL_PROBABILITY))


def student_factor(samples: int) -> float:
    """Standard errors in half of a 95% interval, when the error comes from the same samples."""
    return float(scipy.special.stdtrit(samples - 1, 1 - TAIL_PROBABILITY))


def bootstrap_quantiles(samples: int) -> tuple[float, float]:
    """The ends of a 95% percentile interval, widened as Student's t is for a small sample."""
    tail = float(scipy.special.ndtr(-student_factor(samples) * math.sqrt(samples / (samples - 1))))
    return tail, 1 - tail


def mean_and_error(per_replica: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean over the first axis and its standard error, which is NaN for one replica."""
    count = len(per_replica)
    mean = per_replica.mean(axis=0)
    if count < 2:
        return mean, np.full_like(mean, np.nan)
    return mean, per_replica.std(axis=0, ddof=1) / math.sqrt(count)


def mean_interval(per_replica: np.ndarray) -> Estimate:
    """The mean of one number from each replica, with Student's interval."""
    mean, error = map(float, mean_and_error(per_replica))
    return Estimate.around(mean, student_factor(len(per_replica)) * error)


def jackknife(function: Callable[[np.ndarray], float], samples: np.ndarray) -> tuple[float, float]:
    """A function of the mean over the first axis, and the half-width of its 95% interval.

    The samples must be independent. With only one, the half-width is NaN.
    """
    count = len(samples)
    total = samples.sum(axis=0)
    value = float(function(total / count))
    if count < 2:
        return value, math.nan
    without_one = np.array([function((total - sample) / (count - 1)) for sample in samples])
    return value, student_factor(count) * float(without_one.std()) * math.sqrt(count - 1)


def interval_method(events: np.ndarray) -> str:
    """How `mean_time` finds its interval from each replica's events: "poisson" or "bootstrap"."""
    is_few = events.sum() < BOOTSTRAP_EVENTS or np.count_nonzero(events) < BOOTSTRAP_REPLICAS
    return "poisson" if is_few else "bootstrap"


def mean_time(exposure: np.ndarray, events: np.ndarray, resamples: int = 2000) -> Estimate:
    """Total time at risk over total events, from each replica's share of both.

    With no event, it is a lower bound.
    """
    total = float(exposure.sum())
    count = int(events.sum())
    replicas = len(events)
    value = total / count if count else math.nan
    if interval_method(events) == "poisson":
        fewest, most = poisson_interval(count)
        longest = total / fewest if count else math.inf
        return Estimate(value, total / most, longest)
    random = np.random.default_rng(0)
    draws = (random.integers(replicas, size=replicas) for _ in range(resamples))
    times = [exposure[drawn].sum() / max(events[drawn].sum(), 1) for drawn in draws]
    low, high = np.quantile(times, bootstrap_quantiles(replicas))
    return Estimate(value, float(low), float(high))


class FittedLine(NamedTuple):
    """A straight line through points, with the standard errors of its two numbers."""

    slope: float
    intercept: float
    slope_error: float
    intercept_error: float


def fit_line(x: ArrayLike, y: ArrayLike, error: ArrayLike) -> FittedLine:
    """Weighted least squares over the finite points. All NaN with fewer than two of them."""
    points = np.array([x, y, error], float)
    x, y, error = points[:, np.isfinite(points).all(axis=0)]
    if len(np.unique(x)) < 2:
        return FittedLine(*[math.nan] * 4)
    values, covariance = np.polyfit(x, y, 1, w=1 / error, cov="unscaled")
    return FittedLine(*values, *np.sqrt(np.diag(covariance)))
