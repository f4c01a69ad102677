"""From the time averages of independent starts to orders and a reversal time, with intervals.

`means` always has the shape (starts, time steps, rows of the tallies).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from velalign.analysis.moments import ORDER_THRESHOLD, Moments
from velalign.analysis.uncertainty import jackknife
from velalign.base.estimate import Estimate
from velalign.measurement.groups import tallies
from velalign.measurement.groups.plan import EASIER, Stepping

ROW_OF = {"polar_order": tallies.POLAR, "rotation": tallies.LEADING}


def moments_of(row: np.ndarray) -> Moments:
    """Those of the leading order, from one value of each of the tallies."""
    return Moments(*row[[tallies.LEADING, tallies.SQUARE, tallies.FOURTH, tallies.OWN_SQUARE]])


class Quantities(NamedTuple):
    """How to read tallies that were taken with this `stepping`, and counted at this `threshold`."""

    stepping: Stepping
    threshold: float

    def _log_of(self, name: str, row: np.ndarray) -> float:
        if name != "reversal_time":
            return np.log(row[ROW_OF[name]])
        # The threshold of a weak order is its mean, which the pilot knew only roughly.
        wanted = min(ORDER_THRESHOLD, row[tallies.LEADING])
        share = (1 - wanted / self.threshold) / (1 - EASIER)
        counted, easier = np.log(row[[tallies.REVERSALS, tallies.EASIER_REVERSALS]])
        return -(counted + share * (easier - counted))

    def logarithm(self, name: str, means: np.ndarray) -> tuple[float, float]:
        """That of a quantity as Δt → 0, and the half-width of its interval for noise alone.

        Rates are averaged before anything else is done to them, as only their mean is unbiased.
        """

        def extrapolated(rows: np.ndarray) -> float:
            pairs = zip(self.stepping.shares, rows, strict=True)
            return sum(share.power * self._log_of(name, row) for share, row in pairs)

        with np.errstate(all="ignore"):
            value, half_width = jackknife(extrapolated, means)
        if not math.isfinite(half_width):  # too few starts saw a reversal
            return value, math.inf
        return value, half_width

    def average(self, name: str, means: np.ndarray, bias: float) -> Estimate:
        """A quantity with its 95% interval, widened by the relative `bias`."""
        value, half_width = self.logarithm(name, means)
        reach = half_width + bias
        found = np.exp([value, value - reach, value + reach])
        if name != "reversal_time":
            found = found.clip(max=1.0)
        return Estimate(*found.tolist())


def of_moments(function: Callable[[Moments], float], means: np.ndarray) -> Estimate:
    """A function of the leading order's moments at the shortest step, with its 95% interval."""
    value, reach = jackknife(lambda row: function(moments_of(row)), means[:, 0])
    return Estimate(value, value - reach, value + reach)
