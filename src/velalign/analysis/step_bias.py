"""How far a fixed Δt moves a fitted turnaround time from its Δt → 0 value. See docs/theory.md."""

import dataclasses
import math
from typing import NamedTuple

from velalign.model import Model
from velalign.theory import exact

# Looking once a step moves a barrier outwards by this many step sizes: -ζ(1/2)/√(2π).
OVERSHOOT = 0.5826
HEATING = 0.85  # calibrated against simulation; a harmonic well would give 1
# The shares of the two effects by which their estimates may be off.
MISSED_DOUBT = 0.15
EULER_DOUBT = 0.25
MOST_SHARE = 0.99
WARN_ABOVE = 0.05


class StepBias(NamedTuple):
    """Two effects on the logarithm of the time: missed crossings lengthen it, and Euler's steps
    shorten it."""

    missed_crossings: float
    euler: float

    @classmethod
    def given_missed(cls, model: Model, dt: float, time: float, missed: float) -> "StepBias":
        """For a turnaround `time` in P, from the first effect."""
        # Euler's steps lower a barrier by Δt/4 times the square of its slope at the top.
        euler = (missed / OVERSHOOT) ** 2 / 8
        if model.kappa and time > 1:
            # They also heat the swing from side to side of a soft trap, by a share Δt/τ.
            euler += HEATING * math.log(time) * dt / model.tau / (1 + model.kappa * model.tau)
        return cls(missed, euler)

    @classmethod
    def of_fit(
        cls, model: Model, dt: float, time: float, cutoff: float, share_in_tail: float
    ) -> "StepBias":
        """From a fit's `time`, and the share of all its intervals that ended beyond its `cutoff`.

        The chance that a crossing starts a long interval, and the effect of an overshoot, are both
        in proportion to the slowest mode's slope at the barrier. So one gives the other.
        """
        if not model.angular_noise:  # θ is smooth, so no crossing hides between two steps
            return cls(0.0, 0.0)
        if not share_in_tail:  # the steepest barrier of the named laws then stands in
            overshoot = OVERSHOOT * math.sqrt(2 * dt / model.angular_noise)
            return cls(overshoot * math.pi / 2 / model.tau, 0.0)
        log_chance = min(math.log(share_in_tail) + cutoff / time, math.log(MOST_SHARE))
        missed = -OVERSHOOT * math.sqrt(2 / math.pi) * math.log1p(-math.exp(log_chance))
        return cls.given_missed(model, dt, time, missed)

    @property
    def share(self) -> float:
        """The simulated time over the Δt → 0 one, less 1."""
        return math.expm1(self.missed_crossings - self.euler)

    @property
    def doubt(self) -> float:
        """A bound on what is left in the logarithm, once the bias has been taken out."""
        return MISSED_DOUBT * self.missed_crossings + EULER_DOUBT * self.euler


def expected_bias(model: Model, dt: float) -> float:
    """The share by which the step `dt` lengthens the time, in theory, or NaN where there is none.

    It only describes a result at a fixed step, and corrects none. The theory has a constant speed.
    """
    steady = dataclasses.replace(model, speed_spread=0.0)
    theory = exact.turnaround_time(steady)
    slope = exact.overshoot_slope(steady)
    if not (theory and slope):
        return math.nan
    missed = slope * OVERSHOOT * math.sqrt(2 * dt)
    return StepBias.given_missed(model, dt, theory.value, missed).share


def bias_warnings(share: float, dt: float) -> list[str]:
    """What to say of a time at a fixed step, if its bias matters."""
    if not abs(share) > WARN_ABOVE:
        return []
    effect = f"about {abs(share):.0%} {'longer' if share > 0 else 'shorter'} than as dt → 0"
    return [f"at dt = {dt:g} the turnaround time is {effect}, which its interval leaves out"]
