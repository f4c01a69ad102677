"""What the one-cell kernel records of a population, in memory that Python shares with it."""

from typing import Any, NamedTuple

from velalign.measurement.design import Design
from velalign.measurement.weights import Weights
from velalign.simulation.engine.memory import aligned_zeros

NO_BRIDGE = 1e20


class PopulationRecord(NamedTuple):
    """A population's bins, and for each walker what has happened at its place."""

    interval: int  # steps between resamplings
    bridge: float  # 1/DΔt, or so large that no crossing is counted between steps
    well: float  # the offset beyond which a push outwards counts in full
    position_bins: int
    speed_bins: int
    middle: float
    reach: float  # the |x - middle| and the speeds at which the bins end
    slowest: float
    fastest: float
    weights: Weights
    escaped: Any  # the weight that has been removed
    crossed: Any  # the chance of having crossed since the last resampling
    outward_noise: Any

    @classmethod
    def empty(cls, design: Design) -> "PopulationRecord":
        """That of a population which has not yet taken a step."""
        bins = design.bins
        walkers = design.walkers
        return cls(
            interval=design.interval,
            bridge=1 / (design.noise * design.dt) if design.bridge else NO_BRIDGE,
            well=design.well,
            position_bins=bins.position,
            speed_bins=bins.speed,
            middle=design.middle,
            reach=bins.reach,
            slowest=bins.slowest,
            fastest=bins.fastest,
            weights=Weights.equal(walkers, 1, bins.offset, bins.position * bins.speed),
            escaped=aligned_zeros((walkers,), "float64"),
            crossed=aligned_zeros((walkers,), "float32"),
            outward_noise=aligned_zeros((walkers,), "float32"),
        )
