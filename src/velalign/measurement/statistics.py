"""From the outcomes of independent populations to a time and its 95% interval."""

import math
from collections.abc import Sequence

import numpy as np

from velalign.measurement.design import Noise
from velalign.measurement.plan import Level
from velalign.measurement.population import Outcome


def _without_luck(outcomes: Sequence[Outcome]) -> np.ndarray:
    """Each rate, less the part that a straight line through all of them puts down to luck."""
    rate, luck = np.transpose(outcomes)
    (_, covariance), (_, variance) = np.cov(rate, luck)
    return rate - covariance / variance * luck


def noise_of(outcomes: Sequence[Outcome], walkers: int, time: float) -> Noise:
    rates = np.transpose(outcomes)[0]
    scale = walkers * time / rates.mean() ** 2
    return Noise(scale * rates.var(ddof=1), scale * _without_luck(outcomes).var(ddof=2))


def combine(
    outcomes: Sequence[Sequence[Outcome]], levels: Sequence[Level], time: float
) -> tuple[float, float]:
    """The logarithm of the turnaround time, and the half-width of its interval.

    `outcomes` has as many for each level. Rates are averaged before anything else is done to
    them, as only their mean is unbiased.
    """
    from scipy.special import stdtrit

    log_time, variance, count = 0.0, 0.0, len(outcomes[0])
    for (_, power, time_share), of_level in zip(levels, outcomes, strict=True):
        rate, noise = _without_luck(of_level).mean(), noise_of(of_level, 1, 1.0)
        # What survives is unbiased, so its logarithm falls too fast, by half its variance.
        log_time -= power * (math.log(rate) - noise.raw * rate * time * time_share / 2)
        variance += power**2 * noise.unexplained / (count - 1)  # one less, for the fitted slope
    return float(log_time), float(stdtrit(count - 2, 0.975) * math.sqrt(variance))
