"""Time steps whose results are extrapolated to Δt → 0, and a bound on the bias that is left."""

import math
from typing import NamedTuple

from velalign.base.errors import InputError, positive
from velalign.model import Model, limits
from velalign.model.declaration import SMALLEST

# Two steps, this far apart, are extrapolated to 0. The longer takes this share of the time that
# the shorter does, which gives the least variance for the cost.
STEP_RATIO = 4
COARSE_TIME = 0.5
COARSE_POWER = -1 / (STEP_RATIO - 1)  # of the longer step's result, in the product of the two
LONGEST_STEP = 0.02
BIAS_SHARE = 0.25  # of the error; more leaves too little for noise, and less needs too short a step
RESIDUAL = 0.15  # see `EulerError.residual`


class EulerError(NamedTuple):
    """What sets the size of the bias of Euler's steps. Rates are in units of 1/P."""

    barrier: float  # how strongly the result depends on the noise: about the logarithm of a time
    turn_rate: float
    fastest_rate: float

    def first_order(self, dt: float) -> float:
        """A bound on the relative bias at the step `dt`."""
        return (self.barrier + 0.5) * self.turn_rate * dt

    def residual(self, dt: float) -> float:
        """A bound on the relative bias that extrapolation leaves, from the longer step `dt`.

        It is smaller than the first order by the root of the stiffest rate × dt.
        `python -m benchmarks.accuracy` tests the factor in front.
        """
        return RESIDUAL * self.first_order(dt) * math.sqrt(self.fastest_rate * dt)

    def longer_step(self, longest: float, allowed_bias: float) -> float:
        """The longer of the two steps, such that the residual is at most `allowed_bias`."""
        shrink = (allowed_bias / max(self.residual(longest), allowed_bias)) ** (2 / 3)
        return limits.rounded_down(longest * shrink)


def checked_step(model: Model, dt: float) -> float:
    """A step that the user chose."""
    dt = positive(dt, "dt")
    limits.check_step(model, dt)
    if dt < SMALLEST:
        raise InputError(f"must be {SMALLEST:g} or more, not {dt:g}", "dt")
    return dt
