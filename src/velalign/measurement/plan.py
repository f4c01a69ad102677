"""The steps, bins, effort and cost of one cell's measurement, all settled before it starts."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from velalign.base.errors import InputError
from velalign.measurement import budget, steps
from velalign.measurement.budget import DEFAULT_ERROR, DEFAULT_MAX_CPU
from velalign.measurement.design import Design, RateVariance, choose_design
from velalign.measurement.scales import Scales, settling_time, wavelength
from velalign.model import MAX_REPLICAS, Model, checks, limits

LOOSEST_ERROR = 0.1  # a looser one would allow steps too long to extrapolate from, and gets this
HIGHEST_BARRIER = 500.0  # the weights are float64

STIFFEST_STEP = 0.4  # in units of the fastest relaxation time
STEEPEST_STEP = 0.6  # of slope² × dt; beyond it, a few walkers decide the rate
SETTLED = 0.05  # the share of the error that may be left of the start
WAVELENGTHS = 10

FEWEST_POPULATIONS = 24
MOST_POPULATIONS = 64
PILOT_SHARE = 0.3
WIDEST_SCATTER = 0.3  # of one population; beyond it, rates are too skewed for Student's interval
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

    model: Model
    scales: Scales
    given_dt: float | None
    levels: tuple[Level, ...]  # from the shortest step
    half_width: float  # of the interval of the logarithm
    step_bias: float  # the part of that which is set aside for bias
    settling: float
    least_time: float  # of each population, after that
    max_cpu: float
    least_rate: float = 0.0  # that the cells have shown their fastest term to have
    of: str = "turnaround_time"  # which of its times the result is about

    @property
    def request(self) -> list[object]:
        """All that decides its tasks, but for the seed. The limit on CPU time does not."""
        return [vars(self.model), self.half_width, self.given_dt]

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
        allowed = ((self.half_width - self.step_bias) / budget.T_QUANTILE) ** 2
        time = budget.MARGIN * unexplained / allowed
        shortest = raw / WIDEST_SCATTER**2
        count = int(time / max(8 * self.settling, shortest))
        count = min(max(count, FEWEST_POPULATIONS), MOST_POPULATIONS)
        return Effort(count, max(time / count, shortest, self.least_time))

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
        pilot = of(self.levels[-1].design, *self.pilot)
        return budget.SECONDS_TO_START + len(self.headings) * (pilot + main)

    @property
    def usual_seconds(self) -> float:
        """That, if the pilot brings no surprise."""
        return self.seconds(self.effort())

    @property
    def headings(self) -> tuple[int, ...]:
        """The signs of sin θ that have a time of their own."""
        return (1, -1) if self.model.has_two_times else (1,)

    def with_scales(self, scales: Scales) -> "TurnaroundPlan":
        """The same request, for the other heading or another barrier."""
        scales = scales._replace(fastest_rate=max(scales.fastest_rate, self.least_rate))
        plan = _plan(self.model, scales, self.half_width, self.given_dt, self.max_cpu)
        return replace(plan, least_rate=self.least_rate, of=self.of)

    @property
    def longest_dt(self) -> float:
        """The step of the pilot."""
        return self.levels[-1].design.dt

    def with_shorter_steps(self) -> "TurnaroundPlan":
        """For cells that have met a term which is too fast for `longest_dt`."""
        return replace(self, least_rate=2 * STIFFEST_STEP / self.longest_dt).with_scales(
            self.scales
        )

    def check_cost(self, effort: Effort) -> None:
        """Refuse an effort that would pass the limit on CPU time."""
        if (seconds := self.seconds(effort)) > self.max_cpu:
            can_loosen = self.half_width < math.log1p(LOOSEST_ERROR)
            dt = self.levels[0].design.dt
            raise budget.too_costly(seconds, self.max_cpu, dt, can_loosen=can_loosen)


def _extrapolated(model: Model, scales: Scales, half_width: float) -> tuple[list[Level], float]:
    """The two levels, and the bound on the bias that they leave."""
    euler = steps.EulerError(scales.barrier, scales.turn_rate, scales.fastest_rate)
    longest = min(steps.LONGEST_STEP / max(scales.noise, 1), STIFFEST_STEP / scales.fastest_rate)
    longest /= max(scales.steepness * longest / STEEPEST_STEP, 1)
    longer = euler.longer_step(longest, steps.BIAS_SHARE * half_width)
    fine = choose_design(model, scales, longer / steps.STEP_RATIO, bridge=True)
    coarse = choose_design(model, scales, longer, bridge=True)
    levels = [
        Level(fine, 1 - steps.COARSE_POWER, 1.0),
        Level(coarse, steps.COARSE_POWER, steps.COARSE_TIME),
    ]
    return levels, euler.residual(longer)


def _check_model(model: Model) -> None:
    others = "measure its reversal_time"
    if not model.pattern.has_axis:
        reason = f"a {model.geometry} has no axis to turn around on"
        raise InputError(f"{reason}; measure a channel, or {others}", "geometry")
    if model.cells > 1:
        reason = "the turnaround time is that of a single cell"
        raise InputError(f"{reason}; give one, or {others}", "cells")
    if model.ends:
        raise InputError(
            "a closed channel has no single turnaround time: its ends turn the cell, so intervals "
            f"follow the time from end to end and not an exponential; leave them out, or {others}",
            "ends",
        )
    if len(model.kinds) > 1:
        raise InputError("each kind has its own turnaround time; measure one at a time", "kinds")
    if not model.angular_noise:
        reason = "without noise, a cell turns round at set times or never, and intervals have no"
        raise InputError(f"{reason} exponential tail; simulate it", "angular_noise")
    checks.check_mixture(model)
    limits.check_has_limit(model)


def _plan(
    model: Model, scales: Scales, half_width: float, dt: float | None, max_cpu: float
) -> TurnaroundPlan:
    if scales.barrier > HIGHEST_BARRIER:
        reason = f"gives a turnaround time near 1e{scales.barrier / math.log(10):.0f}"
        raise InputError(f"{reason}, and beyond 1e200 the weights underflow; raise it", "tau")
    if dt is None:
        levels, bias = _extrapolated(model, scales, half_width)
    else:
        levels = [Level(choose_design(model, scales, dt, bridge=False), 1.0, 1.0)]
        bias = 0.0
    if max(level.design.walkers for level in levels) > MAX_REPLICAS:
        if dt is None:
            raise InputError(f"needs over {MAX_REPLICAS:,} walkers at once; raise it", "tau")
        reason = "is so long that a turnaround takes a few freak steps, which no ensemble samples"
        raise InputError(f"{reason}; use {min(2 / scales.steepness, dt / 2):.1g} or less", "dt")
    settling = settling_time(model, scales, SETTLED * half_width)
    # Walkers set out together, so the rate rises and falls as they pass what repeats along y.
    least_time = max(settling / 4, WAVELENGTHS * wavelength(model))
    plan = TurnaroundPlan(
        model, scales, dt, tuple(levels), half_width, bias, settling, least_time, max_cpu
    )
    plan.check_cost(plan.effort())
    return plan


def make_plan(
    model: Model,
    *,
    error: float = DEFAULT_ERROR,
    dt: float | None = None,
    max_cpu: float = DEFAULT_MAX_CPU,
) -> TurnaroundPlan:
    """That for the heading +y. Raises InputError if there is no answer within `max_cpu`."""
    _check_model(model)
    half_width = math.log1p(min(budget.checked_error(error), LOOSEST_ERROR))
    if dt is not None:
        dt = steps.checked_step(model, dt)
    plan = _plan(model, Scales.of(model), half_width, dt, budget.checked_limit(max_cpu))
    if model.has_two_times:
        plan.with_scales(Scales.of(model, -1))  # which may be the one that is out of reach
    return plan
