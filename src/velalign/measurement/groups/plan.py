"""What is settled before a group is measured: the quantity, the time steps and the least cost."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from velalign.analysis.moments import ORDER_THRESHOLD
from velalign.base.errors import InputError
from velalign.measurement import budget, steps
from velalign.measurement.groups.tallies import Watch
from velalign.model import Model, checks, limits

STARTS = 32
MOST_CELLS = 10_000  # with which the starts take about 200 MB
STIFFEST_STEP = 0.3  # in units of the fastest relaxation time
ONE_STEP_BIAS_SHARE = 1 / 3  # of the error, which costs least where one step is used alone
ORDER_SENSITIVITY = 1.5  # stands for the barrier, in the bias of an order
# Looking only now and then moves a threshold outwards by this many of the moves in between.
OVERSHOOT = 0.5826
EASIER = 0.9  # the second threshold, over the first
FIRST_BURN_IN = 100.0

# On one core with AVX-512. They are fixed, so that every machine makes the same choices.
SECONDS_PER_STEP = 4.5e-9
SECONDS_PER_RESAMPLED_STEP = 6e-9
# Below any that we have met: the relative variance of one cell's order, and that of a group's rate
# of reversals, each times the time over which it is averaged.
LEAST_ORDER_VARIANCE = 0.01
LEAST_RATE_VARIANCE = 10.0
USUAL_OVER_LEAST = 10


class StepShare(NamedTuple):
    """One time step's part in a measurement."""

    dt: float
    power: float  # of its result, in the product that is the answer
    time_share: float


class Stepping(NamedTuple):
    """The time steps, from the shortest, and a bound on the relative bias that they leave."""

    shares: tuple[StepShare, ...]
    bias: float

    def steps_for(self, variance: float, half_width: float) -> float:
        """The steps of one start in all, given its relative `variance` in unit time."""
        per_time = sum(share.time_share / share.dt for share in self.shares)
        return per_time * self.time_for(variance, half_width)

    def time_for(self, variance: float, half_width: float) -> float:
        """The same as a time at the shortest step, over all starts."""
        factor = sum(share.power**2 / share.time_share for share in self.shares)
        allowed = ((half_width - self.bias) / budget.T_QUANTILE) ** 2
        return budget.MARGIN * variance * factor / allowed


@dataclass(frozen=True)
class GroupPlan:
    """`of` is None where it is the reversal time if there is order, and else the order."""

    model: Model
    of: str | None
    half_width: float  # of the interval of the logarithm
    given_dt: float | None
    max_cpu: float
    least_rate: float = 0.0  # that the cells have shown their fastest term to have

    @property
    def request(self) -> list[object]:
        """All that decides its tasks, but for the seed."""
        return [vars(self.model), self.half_width, self.given_dt, self.of, self.max_cpu]

    @property
    def leading_order(self) -> str:
        """The order that reverses."""
        return "rotation" if self.model.pattern.is_closed else "polar_order"

    @property
    def has_vector_order(self) -> bool:
        """Whether that order can point any way, and not just two."""
        return not (self.model.pattern.has_axis or self.model.pattern.is_closed)

    @property
    def _fastest_rate(self) -> float:
        return max(self.least_rate, *limits.rates(self.model).values())

    @property
    def longest_dt(self) -> float:
        """The step of the burn-in and the pilots."""
        longest = min(steps.LONGEST_STEP, STIFFEST_STEP / self._fastest_rate)
        return self.given_dt or limits.rounded_down(longest)

    def with_shorter_steps(self) -> "GroupPlan":
        """For cells that have met a term which is too fast for `longest_dt`."""
        plan = replace(self, least_rate=2 * STIFFEST_STEP / self.longest_dt)
        if plan.least_seconds > plan.max_cpu:
            raise plan.refusal(plan.least_seconds, at_least=True)
        return plan

    @property
    def turn_rate(self) -> float:
        """How fast the polarities change, and the contacts that turn them."""
        model = self.model
        kinds = model.numbers_by_kind()
        rates = limits.rates(model)
        rate = model.angular_noise + 1 / min(kind["tau"] for kind in kinds)
        rate += sum(value for name, value in rates.items() if "torque" in name or "law" in name)
        if model.has_repulsion:
            rate += 0.5 * max(kind["speed"] for kind in kinds) / model.sizes.smallest
        return rate + model.speed_rate

    def euler(self, barrier: float) -> steps.EulerError:
        """For a time of about exp(`barrier`), or for an order."""
        return steps.EulerError(max(barrier, ORDER_SENSITIVITY), self.turn_rate, self._fastest_rate)

    def stepping(self, barrier: float = 0.0) -> Stepping:
        """One step that is short enough, or two to extrapolate from, whichever costs less."""
        if self.given_dt:
            return Stepping((StepShare(self.given_dt, 1.0, 1.0),), 0.0)
        euler = self.euler(barrier)
        short_enough = ONE_STEP_BIAS_SHARE * self.half_width / euler.first_order(1.0)
        dt = limits.rounded_down(min(short_enough, self.longest_dt))
        alone = Stepping((StepShare(dt, 1.0, 1.0),), euler.first_order(dt))
        dt = euler.longer_step(self.longest_dt, steps.BIAS_SHARE * self.half_width)
        fine = StepShare(dt / steps.STEP_RATIO, 1 - steps.COARSE_POWER, 1.0)
        coarse = StepShare(dt, steps.COARSE_POWER, steps.COARSE_TIME)
        extrapolated = Stepping((fine, coarse), euler.residual(dt))
        return min(alone, extrapolated, key=lambda it: it.steps_for(1.0, self.half_width))

    def watch(self, dt: float, threshold: float = ORDER_THRESHOLD, interval: int = 0) -> Watch:
        """By default as many steps lie between looks at any `dt`, so their bias is extrapolated."""
        interval = interval or min(max(int(0.1 / self.turn_rate / self.longest_dt), 2), 16)
        overshoot = OVERSHOOT * math.sqrt(2 * self.model.angular_noise * dt * interval)
        return Watch(interval, overshoot, threshold, EASIER * threshold)

    def seconds(self, group_steps: float, *, resampled: bool = False) -> float:
        """The CPU time of so many steps of the whole group."""
        each = SECONDS_PER_RESAMPLED_STEP if resampled else SECONDS_PER_STEP
        return group_steps * self.model.cells * each

    @property
    def least_seconds(self) -> float:
        """What the measurement costs if the group settles at once, and varies little."""
        variance = LEAST_ORDER_VARIANCE / self.model.cells
        if self.of in ("reversal_time", None):
            variance = LEAST_RATE_VARIANCE
        burn_in = STARTS * 2 * FIRST_BURN_IN / self.longest_dt
        main = self.stepping().steps_for(variance, self.half_width)
        return budget.SECONDS_TO_START + self.seconds(burn_in + main)

    @property
    def usual_seconds(self) -> float:
        """A rough guess at the cost, which only the pilot can tell."""
        return USUAL_OVER_LEAST * self.least_seconds

    def refusal(self, seconds: float, *, at_least: bool = False) -> InputError:
        """That of a measurement which needs about `seconds`."""
        can_loosen = self.half_width < math.log1p(budget.LOOSEST_ERROR)
        return budget.too_costly(
            seconds, self.max_cpu, self.longest_dt, can_loosen=can_loosen, at_least=at_least
        )


def _quantity(model: Model, of: str | None) -> str | None:
    pattern = model.pattern
    if of is None and not (pattern.has_axis or pattern.is_closed):
        return "polar_order"  # a flock's heading wanders, and has no two directions
    return of


def plan_group(
    model: Model, *, of: str | None, error: float, dt: float | None, max_cpu: float
) -> GroupPlan:
    """Raises InputError for a request that has no answer, or that cannot fit in `max_cpu`."""
    of = _quantity(model, of)
    half_width = math.log1p(min(budget.checked_error(error), budget.LOOSEST_ERROR))
    if model.cells > MOST_CELLS:
        raise InputError(
            f"{STARTS} starts of {model.cells:,} cells need too much memory; measure up to "
            f"{MOST_CELLS:,}, or use `velalign simulate` with several seeds, and `velalign order`",
            "cells",
        )
    checks.check_mixture(model)
    limits.check_has_limit(model)
    if dt is not None:
        dt = steps.checked_step(model, dt)
    plan = GroupPlan(model, of, half_width, dt, budget.checked_limit(max_cpu))
    if plan.least_seconds > plan.max_cpu:
        raise plan.refusal(plan.least_seconds, at_least=True)
    return plan
