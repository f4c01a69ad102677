"""From the outcomes of independent populations to a time and its 95% interval."""

import math
from collections.abc import Sequence

import numpy as np

from velalign.measurement.design import RateVariance
from velalign.measurement.plan import Level
from velalign.measurement.population import Outcome


def _controlled(outcomes: Sequence[Outcome]) -> np.ndarray:
    """Each rate, less the part that regression over all of them puts down to the outward noise."""
    rate, noise = np.transpose(outcomes)
    (_, covariance), (_, variance) = np.cov(rate, noise)
    return rate - covariance / variance * noise


def variance_of(outcomes: Sequence[Outcome], walkers: int, time: float) -> RateVariance:
    """That of populations of `walkers`, each of which ran for `time`."""
    rates = np.transpose(outcomes)[0]
    scale = walkers * time / rates.mean() ** 2
    return RateVariance(scale * rates.var(ddof=1), scale * _controlled(outcomes).var(ddof=2))


def combine(
    outcomes: Sequence[Sequence[Outcome]], levels: Sequence[Level], time: float
) -> tuple[float, float]:
    """The logarithm of the turnaround time, and the half-width of its interval.

    `outcomes` has as many for each level. Rates are averaged before anything else is done to
    them, as only their mean is unbiased.
    """
    from scipy.special import stdtrit

    log_time = 0.0
    variance = 0.0
    count = len(outcomes[0])
    for (_, power, time_share), of_level in zip(levels, outcomes, strict=True):
        rate = _controlled(of_level).mean()
        scatter = variance_of(of_level, 1, 1.0)
        # What survives is unbiased, so its logarithm falls too fast, by half its variance.
        log_time -= power * (math.log(rate) - scatter.raw * rate * time * time_share / 2)
        variance += power**2 * scatter.unexplained / (count - 1)  # one less, for the fitted slope
    return float(log_time), float(stdtrit(count - 2, 0.975) * math.sqrt(variance))
