"""Rough sizes of a model's barrier and time scales.

They choose the steps, bins and effort, and bound the bias. They never enter the time itself.
"""

import math
from typing import NamedTuple

import numpy as np

from velalign.base.errors import InputError
from velalign.model import Model, limits
from velalign.model.formula import Expression, derivative, evaluate, names_in

# Fitted to measured times: a trap adds TRAP_LAG/κ to τ, and a cell in flight between walls
# meets a barrier of FLIGHT/w.
TRAP_LAG = 1.6
FLIGHT = 0.42
FREE_GAP = 8.0  # between the two slowest even modes of θ without a torque
FREE_START = 3.0  # the second's share in the rate, after a start from the bottom of the well
POINTS = 128  # across a well
SPACING = math.pi / POINTS
OFFSETS = (np.arange(POINTS) + 0.5) * SPACING - math.pi / 2
# Stretches of the channel, over which terms that repeat along it have the same mean and spread.
STRETCHES = (0.0, -1000.0, 1500.0)
STRETCH_LENGTH = 200.0
UNLIKE = 0.25


def _values(term: Expression, model: Model, **state: np.ndarray | float) -> np.ndarray:
    """For the model's one cell. What is undefined is left to the run, which says where."""
    with np.errstate(all="ignore"):
        values = evaluate(term, model.numbers_by_kind()[0] | state)
    shape = np.broadcast_shapes(*map(np.shape, state.values()))
    return np.nan_to_num(np.broadcast_to(values, shape), posinf=0.0, neginf=0.0)


class Valley(NamedTuple):
    """Where a trap or a potential keeps the cell, at y = 0."""

    middle: float
    stiffness: float  # of the harmonic trap that would give it as much play

    @classmethod
    def of(cls, model: Model) -> "Valley":
        """A typed potential's is the nearest stretch in which the cell can overcome the force."""
        if not model.potential or model.width:
            return cls(0.0, model.kappa or 0.0)
        outwards = np.geomspace(1e-6, 1e3, 4000)
        speed = model.numbers_by_kind()[0]["speed"]
        x = np.concatenate([-outwards[::-1], outwards])
        is_held = np.abs(_values(model.terms.force[0], model, x=x, y=0.0)) >= speed
        nearest = x[np.where(is_held, np.inf, np.abs(x)).argmin()]
        left = x[is_held & (x < nearest)].max(initial=-math.inf)
        right = x[is_held & (x > nearest)].min(initial=math.inf)
        if math.isinf(right - left):
            return cls(0.0, 0.0)
        return cls(float(left + right) / 2, float(2 * speed / (right - left)))


def _share_of_the_law(model: Model, valley: Valley, depth: float) -> tuple[float, float]:
    """How much of the barrier of strong confinement is kept, and how much of that depends on x."""
    tau = model.numbers_by_kind()[0]["tau"]
    if model.width:
        # The lower of two barriers counts, that on a wall and that in flight.
        on_wall = depth / tau * model.crossing_time / FLIGHT / (1 + model.speed_spread)
        on_wall_over_flight = min(on_wall, 1e30)
        return (1 + on_wall_over_flight**4) ** -0.25, 1 - 1 / (1 + on_wall_over_flight**2)
    stiffness = min(valley.stiffness * tau, 1e30)
    kept = stiffness / (stiffness + TRAP_LAG)
    return kept, 1 - kept


def wavelength(model: Model) -> float:
    """Roughly the length over which the terms repeat along the channel, or 0 if y plays no part.

    Refuses terms that change along it for good.
    """
    random = np.random.default_rng(0)
    valley = Valley.of(model)
    longest = 0.0
    play = (model.width or 2 / max(valley.stiffness, 1.0)) / 2
    x, theta = random.uniform(-1, 1, (2, 12, 1)) * [[[play]], [[math.pi]]]
    y = np.linspace(-0.5, 0.5, 4001) * STRETCH_LENGTH + random.uniform(0, 0.05, 4001)
    state = {"x": valley.middle + x, "theta": theta}
    terms = [("potential", part) for part in model.terms.force] + [("torque", model.terms.torque)]
    for option, term in terms:
        if "y" not in names_in(term):
            continue
        values = np.array([_values(term, model, y=y + middle, **state) for middle in STRETCHES])
        means = values.mean(axis=2)
        spreads = values.std(axis=2)
        if max(np.ptp(means, axis=0).max(), np.ptp(spreads, axis=0).max()) > UNLIKE * spreads.max():
            raise InputError(
                "changes along the channel without repeating, so the time between turnarounds "
                "depends on where the cell has got to; simulate it, or measure its reversal_time",
                option,
            )
        slope = _values(derivative(term, "y"), model, y=y, **state)
        if slope.any():
            longest = max(longest, math.tau * math.sqrt(np.mean(spreads**2) / np.mean(slope**2)))
    return min(longest, STRETCH_LENGTH)


class Scales(NamedTuple):
    """Of one cell with one heading in an open channel. Rates are in units of 1/P."""

    barrier: float  # about the logarithm of the turnaround time, where that is long
    slope: float  # of the barrier, at its steepest
    sideways: float  # how much of the barrier depends on the position across the channel
    turn_rate: float  # at which θ relaxes in its well
    fastest_rate: float
    noise: float  # the diffusion coefficient of θ
    bottom: float  # the offset of the well's bottom from the channel's axis
    valley: Valley
    heading: int  # the sign of sin θ

    @classmethod
    def of(cls, model: Model, heading: int = 1) -> "Scales":
        """Estimate them from the torques on a cell that moves along the channel."""
        numbers = model.numbers_by_kind()[0]
        valley = Valley.of(model)
        noise = model.angular_noise
        speed = model.top_speed
        tau = numbers["tau"]
        cos, sin = np.cos(OFFSETS), np.sin(OFFSETS)
        law = _values(model.terms.law, model, cross=-speed * cos * sin, dot=speed * cos**2)
        theta = heading * math.pi / 2 + OFFSETS
        torque = _values(model.terms.torque, model, theta=theta, x=valley.middle, y=0.0)
        kept, across = _share_of_the_law(model, valley, np.abs(law).sum() * SPACING / 2)
        slopes = -(kept * law / tau + torque) / noise
        heights = np.cumsum([0.0, *slopes]) * SPACING
        bottom = int(heights.argmin()) if model.is_typed else POINTS // 2
        barrier = min(heights[: bottom + 1].max(), heights[bottom:].max()) - heights[bottom]

        turn_rate = max(np.abs(np.diff(law)).max() / SPACING, 1.0) / tau
        turn_rate += np.abs(np.diff(torque)).max() / SPACING
        rates = [turn_rate, model.speed_rate, valley.stiffness]
        if model.is_typed:
            rates += limits.rates(model).values()
        return cls(
            barrier=float(barrier),
            slope=float(np.abs(slopes).max()),
            sideways=float(across * barrier),
            turn_rate=float(turn_rate + model.speed_rate),
            fastest_rate=float(max(rates)),
            noise=noise,
            bottom=(bottom - POINTS // 2) * SPACING if barrier > 1 else 0.0,
            valley=valley,
            heading=heading,
        )

    @property
    def steepness(self) -> float:
        """The rate at which noise changes the logarithm of a walker's chance of crossing."""
        return self.slope**2 * self.noise

    def raised_to(self, barrier: float) -> "Scales":
        """The same with a barrier that simulation has shown to be higher."""
        factor = barrier / max(self.barrier, 1.0)
        slope = max(self.slope * factor, 4 * barrier / math.pi)
        return self._replace(barrier=barrier, slope=slope, sideways=self.sideways * factor)


def settling_time(model: Model, scales: Scales, tolerance: float) -> float:
    """How long the rate of crossing takes to come within a share `tolerance` of its limit."""
    # Alignment hastens θ only so far as it makes a barrier.
    barrier = scales.barrier
    tau = model.numbers_by_kind()[0]["tau"]
    gap = FREE_GAP * scales.noise + min(1 / tau, barrier * scales.noise)
    angle = math.log(max(1 + barrier, FREE_START) / tolerance) / gap
    memory = model.memory_time
    effect = barrier
    if model.width:
        memory = max(memory, model.crossing_time ** (2 / 3))
        effect = max(barrier, 1.0)
    if model.potential or names_in(model.terms.torque) & {"x", "y"}:
        sideways = 1 / max(scales.valley.stiffness, 0.1) if not model.width else 0.0
        memory = max(memory, sideways, wavelength(model))
        effect = max(barrier, 1.0)
    # However slow a mode is, after t turnaround times it shifts the rate by less than 1/t.
    longest = math.exp(barrier) / scales.noise / tolerance
    return max(angle, min(memory * math.log(max(effect / tolerance, 1)), longest))
