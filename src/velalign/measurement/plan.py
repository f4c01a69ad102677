"""The steps, bins and effort of a measurement, and its cost, all settled before it starts."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from velalign.base.errors import InputError, positive
from velalign.measurement.design import Design, RateVariance, choose_design
from velalign.measurement.scales import Scales, settling_time
from velalign.model import MAX_REPLICAS, Model, limits

DEFAULT_ERROR, DEFAULT_MAX_CPU = 0.02, 3600.0
LOOSEST_ERROR = 0.1  # a looser one would allow steps too long to extrapolate from, and gets this
HIGHEST_BARRIER = 500.0  # the weights are float64

# Two steps, this far apart, are extrapolated to 0. The longer takes this share of the time that
# the shorter does, which gives the least variance for the cost.
STEP_RATIO, COARSE_TIME = 4, 0.5
LONGEST_STEP, STIFFEST_STEP = 0.02, 0.4  # the second is in units of the fastest relaxation time
STEEPEST_STEP = 0.6  # of slope² × dt; beyond it, a few walkers decide the rate
BIAS_SHARE = 0.25  # of the error; more leaves too little for noise, and less needs too short a step
RESIDUAL = 0.15  # see `_residual_bias`
SETTLED = 0.05  # the share of the error that may be left of the start

FEWEST_POPULATIONS, MOST_POPULATIONS = 24, 64
PILOT_SHARE, MARGIN = 0.3, 1.1
WIDEST_SCATTER = 0.3  # of one population; beyond it, rates are too skewed for Student's interval
T_QUANTILE = 2.0
SECONDS_TO_START = 0.7
AS_GUESSED = RateVariance(1.0, 1.0)


class Level(NamedTuple):
    """One time step's part in a measurement."""

    design: Design
    power: float  # of its rate, in the product that is the answer
    time_share: float


class Effort(NamedTuple):
    """How much is simulated at each time step."""

    populations: int
    time: float  # of each, after it has settled


@dataclass(frozen=True)
class TurnaroundPlan:
    """How one cell's turnaround time is measured. Times are in P, and `max_cpu` in seconds."""

    levels: tuple[Level, ...]  # from the shortest step
    half_width: float  # of the interval of the logarithm
    step_bias: float  # the part of that which is set aside for bias
    settling: float
    max_cpu: float

    @property
    def method(self) -> str:
        """Its name in the result."""
        if self.levels[0].design.bins.total > 1:
            return "weighted ensemble"
        return "direct simulation"

    def effort(self, surprise: RateVariance = AS_GUESSED) -> Effort:
        """What the error needs. `surprise` is the variance that the pilot found, over the guess."""
        raw = unexplained = 0.0
        for design, power, time_share in self.levels:
            part = power**2 / time_share / design.walkers
            raw += part * design.variance.raw * surprise.raw
            unexplained += part * design.variance.unexplained * surprise.unexplained
        allowed = ((self.half_width - self.step_bias) / T_QUANTILE) ** 2
        time = MARGIN * unexplained / allowed
        shortest = raw / WIDEST_SCATTER**2
        count = int(time / max(8 * self.settling, shortest))
        count = min(max(count, FEWEST_POPULATIONS), MOST_POPULATIONS)
        return Effort(count, max(time / count, shortest, self.settling / 4))

    @property
    def pilot(self) -> Effort:
        """At the longest step. It must outlast the memory of the noise, to see all of it."""
        count, time = self.effort()
        return Effort(count, max(PILOT_SHARE * time, min(time, self.settling / 2)))

    def seconds(self, effort: Effort) -> float:
        """The CPU time of the whole measurement, on one recent core."""

        def of(design: Design, count: int, time: float) -> float:
            return count * design.steps(self.settling + time) * design.seconds_per_step

        count, time = effort
        main = sum(of(design, count, time * share) for design, _, share in self.levels)
        return SECONDS_TO_START + of(self.levels[-1].design, *self.pilot) + main

    def check_cost(self, effort: Effort) -> None:
        """Refuse an effort that would pass the limit on CPU time."""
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
    dt /= max(scales.slope**2 * dt / STEEPEST_STEP, 1)
    dt *= (allowed_bias / max(_residual_bias(scales, dt), allowed_bias)) ** (2 / 3)
    unit = 10.0 ** (math.floor(math.log10(dt) + 1e-9) - 1)
    return float(f"{math.floor(dt / unit + 1e-6) * unit:.2g}")  # two digits, rounded down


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
) -> TurnaroundPlan:
    """Raises InputError for a request that has no answer, or whose cost exceeds `max_cpu`."""
    _check_model(model)
    error = positive(error, "error")
    if not 1e-6 <= error < 1:
        reason = f"is a share of the answer, from 1e-6 to below 1, not {error:g}"
        raise InputError(f"{reason}; 2% is 0.02", "error")
    if max_cpu != math.inf:
        max_cpu = positive(max_cpu, "max_cpu")
    scales, half_width = Scales.of(model), math.log1p(min(error, LOOSEST_ERROR))
    if scales.barrier > HIGHEST_BARRIER:
        reason = f"gives a turnaround time near 1e{scales.barrier / math.log(10):.0f}"
        raise InputError(f"{reason}, and beyond 1e200 the weights underflow; raise it", "tau")
    levels: tuple[Level, ...]
    if dt is None:
        longer, power = _longer_step(scales, BIAS_SHARE * half_width), 1 / (STEP_RATIO - 1)
        bias = _residual_bias(scales, longer)
        levels = (
            Level(choose_design(model, scales, longer / STEP_RATIO, bridge=True), 1 + power, 1.0),
            Level(choose_design(model, scales, longer, bridge=True), -power, COARSE_TIME),
        )
    else:
        limits.check_step(model, dt := positive(dt, "dt"))
        if dt < limits.SMALLEST:
            raise InputError(f"must be {limits.SMALLEST:g} or more, not {dt:g}", "dt")
        bias, levels = 0.0, (Level(choose_design(model, scales, dt, bridge=False), 1.0, 1.0),)
    if max(level.design.walkers for level in levels) > MAX_REPLICAS:
        if dt is None:
            raise InputError(f"needs over {MAX_REPLICAS:,} walkers at once; raise it", "tau")
        reason = "is so long that a turnaround takes a few freak steps, which no ensemble samples"
        raise InputError(f"{reason}; use {min(2 / scales.slope**2, dt / 2):.1g} or less", "dt")
    settling = settling_time(model, scales.barrier, SETTLED * half_width)
    plan = TurnaroundPlan(levels, half_width, bias, settling, max_cpu)
    plan.check_cost(plan.effort())
    return plan


def cpu_seconds(model: Model, *, error: float = DEFAULT_ERROR, dt: float | None = None) -> float:
    """About what `measure` takes on one recent core. Nothing is simulated."""
    plan = make_plan(model, error=error, dt=dt, max_cpu=math.inf)
    return plan.seconds(plan.effort())
