"""Rough sizes of a model's barrier and time scales.

They choose the steps, bins and effort, and bound the bias. They never enter the time itself.
"""

import math
from typing import NamedTuple

from velalign.model import Model
from velalign.model.formula import evaluate

# Fitted to measured times: a trap adds TRAP_LAG/κ to τ, and a cell in flight between walls
# meets a barrier of FLIGHT/w.
TRAP_LAG, FLIGHT = 1.6, 0.42
FREE_GAP = 8.0  # between the two slowest even modes of θ without a torque
FREE_START = 3.0  # the second's share in the rate, after a start from the bottom of the well
_POINTS = 64


class Scales(NamedTuple):
    """Of one cell in an open channel. Rates are in units of 1/P."""

    barrier: float  # about the logarithm of the turnaround time, where that is long
    slope: float  # of the barrier, at its steepest
    sideways: float  # how much of the barrier depends on the position across the channel
    turn_rate: float  # at which θ relaxes in its well
    fastest_rate: float

    @classmethod
    def of(cls, model: Model) -> "Scales":
        """Estimate them from the law's torque on a cell that moves along the channel."""
        speed = 1 + model.speed_spread
        offsets = ((point + 0.5) / _POINTS * math.pi / 2 for point in range(_POINTS))
        states = [
            {"cross": speed * math.cos(a) * math.sin(a), "dot": speed * math.cos(a) ** 2}
            for a in offsets
        ]
        law, numbers = model.terms.law, model.numbers()
        torques = [abs(float(evaluate(law, numbers | state))) for state in states]
        depth = sum(torques) / _POINTS * math.pi / 2
        if model.width:
            # The lower of two barriers counts, that on a wall and that in flight.
            on_wall_over_flight = min(depth / model.tau * model.width / FLIGHT / speed, 1e30)
            kept = (1 + on_wall_over_flight**4) ** -0.25
            across = 1 - 1 / (1 + on_wall_over_flight**2)
        else:
            stiffness = min((model.kappa or 0.0) * model.tau, 1e30)
            kept = stiffness / (stiffness + TRAP_LAG)
            across = 1 - kept
        barrier = kept * depth / model.tau
        turn_rate = max(torques[0] * 4 * _POINTS / math.pi, 1.0) / model.tau
        speed_rate = 1 / model.speed_time if model.speed_spread else 0.0
        return cls(
            barrier=barrier,
            slope=kept * max(torques) / model.tau,
            sideways=across * barrier,
            turn_rate=turn_rate + speed_rate,
            fastest_rate=max(turn_rate, speed_rate, model.kappa or 0.0),
        )


def settling_time(model: Model, barrier: float, tolerance: float) -> float:
    """How long the rate of crossing takes to come within a share `tolerance` of its limit."""
    # Alignment hastens θ only so far as it makes a barrier.
    gap = FREE_GAP + min(1 / model.tau, barrier)
    angle = math.log(max(1 + barrier, FREE_START) / tolerance) / gap
    memory, effect = model.memory_time, barrier
    if model.width:
        memory, effect = max(memory, model.width ** (2 / 3)), max(barrier, 1.0)
    # However slow a mode is, after t turnaround times it shifts the rate by less than 1/t.
    slow = min(memory * math.log(max(effect / tolerance, 1)), math.exp(barrier) / tolerance)
    return max(angle, slow)
