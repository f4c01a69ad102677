"""How a population is run at one time step: its bins, its size and how often it is resampled."""

import math
from typing import NamedTuple

from velalign.measurement.scales import Scales
from velalign.model import Model

LANES = 32  # a population is a whole number of vectors
RARE_BARRIER = 2.5  # below it, bins gain nothing
# On one core with AVX-512. They are fixed, so that every machine makes the same choices.
SECONDS_PER_STEP, SECONDS_PER_RESAMPLING = 2e-9, 7e-9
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
        return self.offset * self.position * self.speed


class Noise(NamedTuple):
    """The relative variance of a population's rate, times its walkers and its time."""

    raw: float
    unexplained: float  # by its luck


class Design(NamedTuple):
    dt: float
    bridge: bool = True  # whether crossings between steps count
    interval: int = 1  # steps between resamplings
    walkers: int = LANES
    bins: Bins = Bins()
    well: float = 1.0  # the offset beyond which a push outwards counts in full as luck
    noise: Noise = Noise(1.0, 1.0)  # a guess

    def steps(self, time: float) -> int:
        return math.ceil(time / self.dt / self.interval) * self.interval

    @property
    def seconds_per_step(self) -> float:
        return self.walkers * (SECONDS_PER_STEP + SECONDS_PER_RESAMPLING / self.interval)


def _bins(model: Model, scales: Scales) -> Bins:
    """Fine enough that the walkers in one have about the same chance of crossing."""
    if scales.barrier < RARE_BARRIER:
        return Bins()
    spread = model.speed_spread
    by_speed = scales.barrier * spread / (1 + spread)
    position = 1 if scales.sideways < 3 else min(math.ceil(scales.sideways), 32)
    speed = 1 if by_speed < 0.5 else min(max(6, math.ceil(2 * by_speed)), 12)
    return Bins(
        offset=max(12, math.ceil((2.5 if position * speed == 1 else 1.5) * scales.slope)),
        position=position,
        speed=speed,
        reach=model.width / 2 if model.width else (1 + spread) / (model.kappa or 1.0),
        slowest=max(1 - 5 * spread, 0.0),
        fastest=1 + 3 * (spread or 1.0),
    )


def _spreading(scales: Scales, wait: float) -> float:
    """The factor on the variance, as walkers' chances of crossing spread out while they wait."""
    spread = min(max(2 * scales.slope**2 * wait, 1e-9), 100.0)
    return math.expm1(spread) / spread


def _noise(model: Model, scales: Scales, wait: float) -> Noise:
    """Fitted to measurements, for populations that are resampled every `wait`."""
    if scales.barrier < RARE_BARRIER:
        least, excess = 1 + scales.barrier, 1 + 4 * wait
    else:
        least, excess = 2 + min(scales.barrier / 6, 3), _spreading(scales, wait)
    hidden = (1 + scales.sideways / 15) * (1 + scales.barrier * model.speed_spread / 8)
    return Noise(least * hidden * excess, least * (hidden * excess - 0.75))


def choose_design(model: Model, scales: Scales, dt: float, *, bridge: bool) -> Design:
    """The one that promises the least variance for its cost."""
    bins = _bins(model, scales)
    # Where one step climbs far, enough walkers must try it for some to draw the rare kick.
    per_offset = 6 * max(_spreading(scales, dt) / 1.5, 1)
    walkers = math.ceil(max(256, per_offset * bins.offset, 3 * bins.total) / LANES) * LANES
    well = 1.6 / math.sqrt(1 + scales.barrier)
    designs = (
        Design(dt, bridge, interval, walkers, bins, well, _noise(model, scales, interval * dt))
        for interval in INTERVALS
    )
    return min(designs, key=lambda design: design.noise.unexplained * design.seconds_per_step)
