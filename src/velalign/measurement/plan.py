"""The steps, bins and effort of a measurement, and its cost, all settled before it starts."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from velalign import limits
from velalign.errors import InputError, positive
from velalign.measurement.scales import Scales, settling_time
from velalign.model import Model

DEFAULT_ERROR, DEFAULT_MAX_CPU = 0.02, 3600.0
# A looser error gets this one. With less effort, the populations' rates are too skewed for a
# symmetric interval.
LOOSEST_ERROR = 0.1
LANES = 32  # a population is a whole number of vectors
RARE_BARRIER = 2.5  # below it, bins gain nothing
HIGHEST_BARRIER = 500.0  # the weights are float64

# Two steps, this far apart, are extrapolated to 0. The longer takes this share of the time that
# the shorter does, which gives the least variance for the cost.
STEP_RATIO, COARSE_TIME = 4, 0.5
LONGEST_STEP, STIFFEST_STEP = 0.02, 0.4  # the second is in units of the fastest relaxation time
BIAS_SHARE = 0.25  # of the error; more leaves too little for noise, and less needs too short a step
RESIDUAL = 0.12  # see `_residual_bias`
SETTLED = 0.05  # the share of the error that may be left of the start

FEWEST_POPULATIONS, MOST_POPULATIONS = 24, 64
PILOT_SHARE, MARGIN = 0.3, 1.1
T_QUANTILE = 2.0
# On one core with AVX-512. They are fixed, so that a request is accepted or refused on any machine.
SECONDS_PER_STEP, SECONDS_PER_RESAMPLING, SECONDS_TO_START = 1.8e-9, 7e-9, 0.5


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


class Design(NamedTuple):
    """How a population is run."""

    dt: float
    bridge: bool  # whether crossings between steps count
    interval: int  # steps between resamplings
    walkers: int
    bins: Bins

    def steps(self, time: float) -> int:
        return math.ceil(time / self.dt / self.interval) * self.interval

    def seconds(self, time: float) -> float:
        each = SECONDS_PER_STEP + SECONDS_PER_RESAMPLING / self.interval
        return self.steps(time) * self.walkers * each


class Level(NamedTuple):
    """One time step's part in a measurement."""

    design: Design
    power: float  # of its rate, in the product that is the answer
    time_share: float
    noise: float  # the relative variance of its rate, times the walkers and the time, as guessed


class Effort(NamedTuple):
    populations: int
    time: float  # of each, after it has settled


@dataclass(frozen=True)
class Plan:
    levels: tuple[Level, ...]  # from the shortest step
    half_width: float  # of the interval of the logarithm
    step_bias: float  # the part of that which is set aside for bias
    settling: float
    max_cpu: float

    @property
    def method(self) -> str:
        return "weighted ensemble" if self.levels[0].design.bins.total > 1 else "direct simulation"

    def effort(self, surprise: float = 1.0) -> Effort:
        """`surprise` is the variance that the pilot found, over the guess."""
        variance = sum(
            level.power**2 * level.noise / level.time_share / level.design.walkers
            for level in self.levels
        )
        allowed = ((self.half_width - self.step_bias) / T_QUANTILE) ** 2
        time = MARGIN * surprise * variance / allowed
        count = int(min(max(time / (8 * self.settling), FEWEST_POPULATIONS), MOST_POPULATIONS))
        return Effort(count, time / count)

    @property
    def pilot(self) -> Effort:
        """At the longest step. It must outlast the memory of the noise, to see all of it."""
        count, time = self.effort()
        return Effort(count, max(PILOT_SHARE * time, min(time, self.settling / 2)))

    def seconds(self, effort: Effort) -> float:
        pilot = self.pilot
        main = sum(
            level.design.seconds(self.settling + effort.time * level.time_share)
            for level in self.levels
        )
        first = self.levels[-1].design.seconds(self.settling + pilot.time)
        return SECONDS_TO_START + pilot.populations * first + effort.populations * main

    def check_cost(self, effort: Effort) -> None:
        if (seconds := self.seconds(effort)) > self.max_cpu:
            raise InputError(
                f"this measurement needs about {_duration(seconds)} of CPU time, at "
                f"dt = {self.levels[0].design.dt:.2g}, and the limit is {_duration(self.max_cpu)}; "
                f"{self._cheaper()}raise the limit to {1.5 * seconds:.1g} seconds or more",
                "max_cpu",
            )

    def _cheaper(self) -> str:
        return "allow a larger error, or " if self.half_width < math.log1p(LOOSEST_ERROR) else ""


def _duration(seconds: float) -> str:
    for unit, size in (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"


def _residual_bias(scales: Scales, dt: float) -> float:
    """A bound on the relative bias that extrapolation leaves, from the longer step `dt`.

    Euler's error is at most of the size barrier × turn rate × dt, and the next term is smaller by
    the root of the stiffest rate × dt. `python -m benchmarks.accuracy` tests the factor in front.
    """
    first_order = (scales.barrier + 0.5) * scales.turn_rate * dt
    return RESIDUAL * first_order * math.sqrt(scales.fastest_rate * dt)


def _longer_step(scales: Scales, allowed_bias: float) -> float:
    dt = min(LONGEST_STEP, STIFFEST_STEP / scales.fastest_rate)
    dt *= (allowed_bias / max(_residual_bias(scales, dt), allowed_bias)) ** (2 / 3)
    unit = 10.0 ** (math.floor(math.log10(dt) + 1e-9) - 1)
    return float(f"{math.floor(dt / unit + 1e-6) * unit:.2g}")  # two digits, rounded down


def _bins(model: Model, scales: Scales) -> Bins:
    """Fine enough that walkers in one bin have about the same chance of crossing."""
    if scales.barrier < RARE_BARRIER:
        return Bins()
    spread = model.speed_spread
    by_speed = scales.barrier * spread / (1 + spread)
    return Bins(
        offset=max(8, math.ceil(1.5 * scales.slope)),
        position=1 if scales.sideways < 3 else min(math.ceil(scales.sideways), 32),
        speed=1 if by_speed < 0.5 else min(max(6, math.ceil(2 * by_speed)), 12),
        reach=model.width / 2 if model.width else (1 + spread) / (model.kappa or 1.0),
        slowest=max(1 - 5 * spread, 0.0),
        fastest=1 + 3 * (spread or 1.0),
    )


def _noise(model: Model, scales: Scales, bins: Bins, wait: float) -> float:
    """The relative variance of a rate, times the walkers and the time, if resampled every `wait`.

    In that time a walker's chance of crossing spreads log-normally, and the variance with it.
    """
    if bins.total == 1:
        return (1.2 + scales.barrier) * (1 + 2 * wait)
    spread = min(1.5 * scales.slope**2 * wait, 100.0)
    hidden = (1 + scales.sideways / 15) * (1 + scales.barrier * model.speed_spread / 8)
    return (2 + min(scales.barrier / 6, 3)) * hidden * math.expm1(spread) / spread


def _level(model: Model, scales: Scales, dt: float, power: float, time_share: float) -> Level:
    bins = _bins(model, scales)
    walkers = math.ceil(max(256, 6 * bins.offset, 3 * bins.total) / LANES) * LANES
    designs = (Design(dt, power != 1, 2**doublings, walkers, bins) for doublings in range(9))
    levels = (
        Level(design, power, time_share, _noise(model, scales, bins, design.interval * dt))
        for design in designs
    )
    return min(levels, key=lambda level: level.noise * level.design.seconds(256 * dt))


def _check_model(model: Model) -> None:
    if not isinstance(model, Model):
        raise InputError(f"must be a Model(tau=...), not a {type(model).__name__}", "model")
    if not model.pattern.has_axis:
        reason = f"a {model.geometry} has no axis to turn around on"
        raise InputError(f"{reason}; measure a channel, or use `velalign order`", "geometry")
    if model.cells > 1:
        raise InputError("the turnaround time is that of a single cell; give one", "cells")
    if model.ends:
        raise InputError(
            "a closed channel has no single turnaround time: its ends turn the cell, so intervals "
            "follow the time from end to end and not an exponential; leave out the ends, or "
            "simulate it and look at the intervals",
            "ends",
        )


def make_plan(
    model: Model,
    *,
    error: float = DEFAULT_ERROR,
    dt: float | None = None,
    max_cpu: float = DEFAULT_MAX_CPU,
) -> Plan:
    """Raises InputError for a request that has no answer, or whose cost exceeds `max_cpu`."""
    _check_model(model)
    if not 1e-6 <= (error := positive(error, "error")) < 1:
        reason = f"is a share of the answer, from 1e-6 to below 1, not {error:g}"
        raise InputError(f"{reason}; 2% is 0.02", "error")
    max_cpu = max_cpu if max_cpu == math.inf else positive(max_cpu, "max_cpu")
    scales, half_width = Scales.of(model), math.log1p(min(error, LOOSEST_ERROR))
    if scales.barrier > HIGHEST_BARRIER:
        reason = f"gives a turnaround time near 1e{scales.barrier / math.log(10):.0f}"
        raise InputError(f"{reason}, and beyond 1e200 the weights underflow; raise it", "tau")
    levels: tuple[Level, ...]
    if dt is None:
        longer, power = _longer_step(scales, BIAS_SHARE * half_width), 1 / (STEP_RATIO - 1)
        bias = _residual_bias(scales, longer)
        levels = (
            _level(model, scales, longer / STEP_RATIO, 1 + power, 1.0),
            _level(model, scales, longer, -power, COARSE_TIME),
        )
    else:
        limits.check_step(model, dt := positive(dt, "dt"))
        if dt < limits.SMALLEST:
            raise InputError(f"must be {limits.SMALLEST:g} or more, not {dt:g}", "dt")
        bias, levels = 0.0, (_level(model, scales, dt, 1.0, 1.0),)
    settling = settling_time(model, scales.barrier, SETTLED * half_width)
    plan = Plan(levels, half_width, bias, settling, max_cpu)
    plan.check_cost(plan.effort())
    return plan


def cpu_seconds(model: Model, *, error: float = DEFAULT_ERROR, dt: float | None = None) -> float:
    """About what `measure` takes on one recent core. Nothing is simulated."""
    plan = make_plan(model, error=error, dt=dt, max_cpu=math.inf)
    return plan.seconds(plan.effort())
