"""How far a fixed Δt moves a fitted turnaround time from its Δt → 0 value. See docs/theory.md."""

import math
from typing import NamedTuple

from velalign.model import Model
from velalign.theory import exact

WARN_ABOVE = 0.05
# Looking once a step moves a barrier outwards by this many step sizes: -ζ(1/2)/√(2π).
OVERSHOOT = 0.5826
_HEATING = 0.85  # calibrated against simulation; a harmonic well would give 1
_EULER_DOUBT = 0.2  # the share of Euler's own error by which its estimate may be off
_MOST_SHARE = 0.99


class StepBias(NamedTuple):
    """Two effects on the logarithm of the time, which pull in opposite directions.

    `at_most` marks an upper limit: ends turn a cell for good, whether or not a step sees it.
    """

    missed_crossings: float
    euler: float
    at_most: bool = False

    @property
    def share(self) -> float:
        """The simulated time over the Δt → 0 one, less 1."""
        return math.expm1(self.missed_crossings - self.euler)

    def warning(self, dt: float) -> str | None:
        """What to tell the user, if the bias matters."""
        if not abs(self.share) + _EULER_DOUBT * self.euler > WARN_ABOVE:
            return None
        size = "up to" if self.at_most else "about"
        effect = f"{size} {abs(self.share):.0%} too {'long' if self.share > 0 else 'short'}"
        if abs(self.share) <= WARN_ABOVE:
            effect = f"uncertain by about {abs(self.share) + _EULER_DOUBT * self.euler:.0%}"
        return (
            f"the time step dt = {dt:g} makes the turnaround time {effect}, which its interval "
            "leaves out; use a smaller dt, or `velalign measure`"
        )


def _missed_from_intervals(time: float, cutoff: float, share_in_tail: float) -> float:
    """The chance that a crossing starts a long interval, and the effect of an overshoot, are both
    in proportion to the slowest mode's slope at the barrier. So one gives the other."""
    if not share_in_tail:
        return math.nan
    log_chance = min(math.log(share_in_tail) + cutoff / time, math.log(_MOST_SHARE))
    return -OVERSHOOT * math.sqrt(2 / math.pi) * math.log1p(-math.exp(log_chance))


def step_bias(
    model: Model, dt: float, time: float = math.nan, cutoff: float = 0.0, share_in_tail: float = 0.0
) -> StepBias:
    """From the theory. Where there is none, from a fit's `time` and the share of all intervals
    that ended beyond its `cutoff`; without those it is NaN."""
    theory, slope = exact.turnaround_time(model), exact.overshoot_slope(model)
    if theory and slope:
        time, missed = theory.value, slope * OVERSHOOT * math.sqrt(2 * dt)
    else:
        missed = _missed_from_intervals(time, cutoff, share_in_tail)
    # Euler's steps lower a barrier by Δt/4 times the square of its slope at the top.
    euler = (missed / OVERSHOOT) ** 2 / 8
    if model.kappa and time > 1:
        # They also heat the swing from side to side of a soft trap, by a share Δt/τ.
        euler += _HEATING * math.log(time) * dt / model.tau / (1 + model.kappa * model.tau)
    return StepBias(missed, euler, model.ends)
