"""How a population is run at one time step: its bins, its size and how often it is resampled."""

import math
from typing import NamedTuple

from velalign.measurement.scales import Scales
from velalign.measurement.weights import LANES
from velalign.model import Model

RARE_BARRIER = 2.5  # below it, bins gain nothing
# On one core with AVX-512. They are fixed, so that every machine makes the same choices.
SECONDS_PER_STEP = 2e-9
SECONDS_PER_RESAMPLING = 7e-9
INTERVALS = (1, 2, 3, 4, 6, 8, 12, 16, 32, 64, 128, 256)


class Bins(NamedTuple):
    """How many bins there are along each coordinate, and where they end."""

    offset: int = 1
    position: int = 1
    speed: int = 1
    reach: float = 1.0
    slowest: float = 0.0
    fastest: float = 2.0

    @property
    def total(self) -> int:
        """The number of bins."""
        return self.offset * self.position * self.speed


class RateVariance(NamedTuple):
    """The relative variance of a population's rate, times its walkers and its time."""

    raw: float
    unexplained: float  # by the noise that pushed it outwards, which is the control variate


class Design(NamedTuple):
    """A population at the time step `dt`."""

    dt: float
    bridge: bool = True  # whether crossings between steps count
    interval: int = 1  # steps between resamplings
    walkers: int = LANES
    bins: Bins = Bins()
    well: float = 1.0  # the offset beyond which a push outwards counts in full
    variance: RateVariance = RateVariance(1.0, 1.0)  # a guess
    noise: float = 1.0  # the diffusion coefficient of θ
    middle: float = 0.0  # the x about which the bins lie
    bottom: float = 0.0  # the offset at which walkers start
    heading: int = 0  # their sign of sin θ, or 0 for either

    def steps(self, time: float) -> int:
        """The steps that cover `time` and end at a resampling."""
        return math.ceil(time / self.dt / self.interval) * self.interval

    @property
    def seconds_per_step(self) -> float:
        """The CPU time of one step of all the walkers."""
        return self.walkers * (SECONDS_PER_STEP + SECONDS_PER_RESAMPLING / self.interval)


def _bins(model: Model, scales: Scales) -> Bins:
    """Fine enough that the walkers in one have about the same chance of crossing."""
    if scales.barrier < RARE_BARRIER:
        return Bins()
    spread = model.speed_spread
    by_speed = scales.barrier * spread / (1 + spread)
    position = speed = 1
    if scales.sideways >= 3:
        position = min(math.ceil(scales.sideways), 32)
    if by_speed >= 0.5:
        speed = min(max(6, math.ceil(2 * by_speed)), 12)
    per_slope = 2.5 if position * speed == 1 else 1.5
    mean_speed = model.speed or 1.0
    stall_line = mean_speed * (1 + spread) / (scales.valley.stiffness or 1.0)
    return Bins(
        offset=max(12, math.ceil(per_slope * scales.slope)),
        position=position,
        speed=speed,
        reach=model.width / 2 if model.width else stall_line,
        slowest=mean_speed * max(1 - 5 * spread, 0.0),
        fastest=mean_speed * (1 + 3 * (spread or 1.0)),
    )


def _spreading(scales: Scales, wait: float) -> float:
    """The factor on the variance, as walkers' chances of crossing spread out while they wait."""
    spread = min(max(2 * scales.steepness * wait, 1e-9), 100.0)
    return math.expm1(spread) / spread


def _variance(model: Model, scales: Scales, wait: float) -> RateVariance:
    """Fitted to measurements, for populations that are resampled every `wait`."""
    if scales.barrier < RARE_BARRIER:
        least = 1 + scales.barrier
        excess = 1 + 4 * wait * scales.noise
    else:
        least = 2 + min(scales.barrier / 6, 3)
        excess = _spreading(scales, wait)
    hidden = (1 + scales.sideways / 15) * (1 + scales.barrier * model.speed_spread / 8)
    least /= scales.noise
    return RateVariance(least * hidden * excess, least * (hidden * excess - 0.75))


def choose_design(model: Model, scales: Scales, dt: float, *, bridge: bool) -> Design:
    """The one that promises the least variance for its cost."""
    bins = _bins(model, scales)
    # Where one step climbs far, enough walkers must try it for some to draw the rare kick.
    per_offset = 6 * max(_spreading(scales, dt) / 1.5, 1)
    walkers = math.ceil(max(256, per_offset * bins.offset, 3 * bins.total) / LANES) * LANES
    shared = Design(
        dt,
        bridge,
        walkers=walkers,
        bins=bins,
        well=1.6 / math.sqrt(1 + scales.barrier),
        noise=scales.noise,
        middle=scales.valley.middle,
        bottom=scales.bottom,
        heading=scales.heading if model.is_typed else 0,
    )
    designs = (
        shared._replace(interval=interval, variance=_variance(model, scales, interval * dt))
        for interval in INTERVALS
    )
    return min(designs, key=lambda design: design.variance.unexplained * design.seconds_per_step)
