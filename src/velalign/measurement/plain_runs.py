"""Measure any number by observing plain runs, at two time steps that are extrapolated to 0."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from velalign import observables
from velalign.analysis.pooling import Pool, counted_cells
from velalign.analysis.settling import FROZEN_AFTER, LONGEST_BURN_IN
from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.base.result import Result
from velalign.measurement import budget, steps
from velalign.measurement.task_runner import TaskRunner
from velalign.model import MAX_SEED, Model, Run, checks, limits
from velalign.observables.observable import Number
from velalign.observables.steady import NOT_SETTLED

METHOD = "direct simulation"
LONGEST_STEP = 0.005
FIRST_DURATION = 100.0  # of each start, and of its burn-in
MOST_POSITIONS = 4_000_000  # in a run, which is sampled less often to stay within this
RESIDUAL = 0.25  # the share of the correction by which it may be off
NEAR_ZERO = 0.1  # the size of which the error is a share, for a number that may be 0
PILOT_SEEDS = 2**40  # from the measurement's own
SECONDS_PER_STEP = 6e-9  # fixed, so that all machines choose alike
SECONDS_PER_LONE_STEP = 1.5e-9
USUAL_OVER_LEAST = 3
NO_ANSWER = {
    "no order": "these cells have no order to reverse; measure their polar_order",
    "turns steadily": "these cells turn steadily, and never reverse; measure their angular_speed",
    "two times": "it differs between the two directions; measure turnaround_up",
}


class Effort(NamedTuple):
    """How many `starts` run for how long, after what burn-in. `dt` is the longer of the steps."""

    dt: float
    starts: int
    burn_in: float
    duration: float


@dataclass(frozen=True)
class RunsPlan:
    """How a `number` is measured, to the relative `error`, for the cells of one `kind` or all."""

    model: Model
    number: Number
    kind: str | None
    error: float
    given_dt: float | None
    max_cpu: float

    @property
    def request(self) -> list[object]:
        """All that decides its runs, but for the seed."""
        return [
            vars(self.model),
            self.error,
            self.given_dt,
            self.number.name,
            self.kind,
            self.max_cpu,
        ]

    @property
    def longest_dt(self) -> float:
        """The step of the pilots."""
        longest = min(LONGEST_STEP, limits.COARSE_STEP / max(limits.rates(self.model).values()))
        return self.given_dt or limits.rounded_down(longest)

    @property
    def first_effort(self) -> Effort:
        """That of the first pilot. Many cells average over themselves, and need fewer starts."""
        cells = self.model.cells
        starts = 128 if cells == 1 else 32 if cells <= 500 else 12
        return Effort(self.longest_dt, starts, FIRST_DURATION, FIRST_DURATION)

    def run(self, effort: Effort, seed: int) -> Run:
        """One run at the effort's step, which may be shortened unless the user chose it."""
        time = effort.starts * effort.duration
        interval = min(self.number.sample_interval, 1.0)
        return Run(
            model=self.model,
            time=time,
            dt=effort.dt,
            auto_dt=None if self.given_dt else effort.dt,
            seed=seed % MAX_SEED,
            replicas=effort.starts,
            burn_in=effort.burn_in,
            sample_interval=max(interval, round(time * self.model.cells / MOST_POSITIONS, 1)),
        )

    def levels(self, effort: Effort) -> list[Effort]:
        """The runs that make up the answer, from the shortest step."""
        if self.given_dt:
            return [effort]
        return [effort._replace(dt=effort.dt / steps.STEP_RATIO), effort]

    def seconds(self, *efforts: Effort) -> float:
        """The CPU time of a run at each of these."""
        cells = self.model.cells
        work = sum(it.starts * cells * (it.burn_in + it.duration) / it.dt for it in efforts)
        return work * (SECONDS_PER_LONE_STEP if cells == 1 else SECONDS_PER_STEP)

    @property
    def least_seconds(self) -> float:
        """What the measurement costs if the first pilot is already enough."""
        first = self.first_effort
        return budget.SECONDS_TO_START + self.seconds(first, *self.levels(first))

    @property
    def usual_seconds(self) -> float:
        """A rough guess at the cost, which only the pilot can tell."""
        return USUAL_OVER_LEAST * self.least_seconds

    def allowed(self, found: Estimate) -> float:
        """The half-width that meets the error. A share of 0 never could."""
        return self.error * max(abs(found.value), NEAR_ZERO if found.covers(0) else 0.0)


def plan_runs(
    model: Model,
    number: Number,
    *,
    kind: str | None,
    error: float,
    dt: float | None,
    max_cpu: float,
) -> RunsPlan:
    """Raises InputError for a request that cannot fit in `max_cpu` seconds."""
    checks.check_mixture(model)
    limits.check_has_limit(model)
    counted_cells(model, kind)
    dt = None if dt is None else steps.checked_step(model, dt)
    error = min(budget.checked_error(error), budget.LOOSEST_ERROR)
    plan = RunsPlan(model, number, kind, error, dt, budget.checked_limit(max_cpu))
    if plan.least_seconds > plan.max_cpu:
        seconds = plan.least_seconds
        step = plan.longest_dt
        raise budget.too_costly(seconds, plan.max_cpu, step, can_loosen=False, at_least=True)
    return plan


def _reach(found: Estimate) -> float:
    return max(found.value - found.ci_low, found.ci_high - found.value)


def _extrapolated(fine: Estimate, coarse: Estimate) -> tuple[Estimate, float]:
    """The value as Δt → 0, and the bound on the bias that is left, which its interval includes."""
    weight = -steps.COARSE_POWER
    correction = weight * (fine.value - coarse.value)
    bias = RESIDUAL * abs(correction)
    value = fine.value + correction
    noise = weight * coarse.half_width
    down = math.hypot((1 + weight) * (fine.value - fine.ci_low), noise)
    up = math.hypot((1 + weight) * (fine.ci_high - fine.value), noise)
    return Estimate(value, value - down - bias, value + up + bias), bias


class _Sample:
    """The runs of one measurement. Each greater effort replaces the last."""

    def __init__(self, plan: RunsPlan, seed: int, runner: TaskRunner) -> None:
        self.plan = plan
        self._seed = seed
        self._runner = runner
        self.spent = budget.SECONDS_TO_START
        self.cell_steps = 0
        self.bias = 0.0
        self.effort = plan.first_effort
        self.found = self._pilot()

    def _observed(self, effort: Effort, seed: int) -> Result:
        folder = self._runner.simulate(self.plan.run(effort, seed))
        pool = Pool(folder, kind=self.plan.kind, is_for_measure=True)
        self.spent += self.plan.seconds(effort._replace(dt=pool.dt))
        self.cell_steps += pool.runs[0].cell_steps
        found = observables.number(self.plan.number, pool)
        found.dt = pool.dt
        return found

    def _pilot(self) -> Result:
        """Double the runs until they have settled and give an interval, or plainly never will."""
        earlier = Estimate()
        while True:
            found = self._observed(self.effort, self._seed + PILOT_SEEDS)
            effort = self.effort = self.effort._replace(dt=found.dt)
            age = effort.burn_in + effort.duration
            # Starts that stay apart can hide a drift, which shows from one pilot to the next.
            allowed_change = found.estimate.half_width + earlier.half_width
            is_frozen = age >= FROZEN_AFTER and abs(found.value - earlier.value) <= allowed_change
            if found.status in ("measured", *NO_ANSWER) or is_frozen:
                return found
            earlier = found.estimate
            longer = effort._replace(duration=2 * effort.duration)
            if found.status == NOT_SETTLED:
                longer = longer._replace(burn_in=age)
            affordable = budget.PILOT_SHARE * self.plan.max_cpu - self.spent
            if age >= LONGEST_BURN_IN or self.plan.seconds(longer) > affordable:
                if age >= FROZEN_AFTER and found.status == NOT_SETTLED:
                    found.ci_low = found.ci_high = math.nan
                return found
            self.effort = longer

    def _grown(self, growth: float) -> Effort:
        effort = self.effort
        found = self.found
        if math.isnan(found.ci_low + found.value):
            return effort._replace(burn_in=2 * effort.burn_in, duration=2 * effort.duration)
        if self.bias > self.plan.allowed(found.estimate) / 2:
            return effort._replace(dt=effort.dt / 2)
        if found.status == NOT_SETTLED:  # they stay apart however long they run
            return effort._replace(starts=math.ceil(growth * effort.starts))
        return effort._replace(duration=float(math.ceil(growth * effort.duration)))

    def excess(self) -> float:
        """The interval's reach over that allowed."""
        estimate = self.found.estimate
        if estimate.status != "measured":
            return math.inf
        return _reach(estimate) / self.plan.allowed(estimate)

    def seconds_if_grown(self, growth: float) -> float:
        """The CPU time of the whole measurement."""
        return self.spent + self.plan.seconds(*self.plan.levels(self._grown(growth)))

    def grow(self, growth: float) -> None:
        """Measure again, with so many times the effort."""
        self.effort = self._grown(growth)
        levels = self.plan.levels(self.effort)
        self._runner.expect(sum(self.plan.run(it, 0).cell_steps for it in levels))
        self.found, *coarse = (self._observed(effort, self._seed) for effort in levels)
        if coarse:
            limit, self.bias = _extrapolated(self.found.estimate, coarse[0].estimate)
            if self.plan.number.scale == "fraction":
                limit = limit._replace(value=min(max(limit.value, 0.0), 1.0)).clipped(0, 1)
            vars(self.found).update(limit._asdict())


def measure_runs(
    plan: RunsPlan, seed: int, runner: TaskRunner, *, or_bound: bool = False
) -> Result:
    """With `or_bound`, a number that is beyond reach gives what the pilot found, and no error."""
    sample = _Sample(plan, seed, runner)
    doubts = list[str]()
    pilot = sample.found
    refusal = None
    if pilot.status in NO_ANSWER:
        refusal = InputError(NO_ANSWER[pilot.status], "of")
    elif pilot.estimate.status != "measured":
        age = sample.effort.burn_in + sample.effort.duration
        cause = next(iter(pilot.warnings), f"{pilot.of} is only a lower bound").partition(";")[0]
        reason = f"after a time of {age:g}, {cause}"
        refusal = InputError(f"{reason}; measure another number, or allow more CPU time", "of")
    else:
        # Extrapolation adds to the noise.
        weights = [1.0] if plan.given_dt else [1 - steps.COARSE_POWER, steps.COARSE_POWER]
        growth = max(budget.MARGIN**2 * (math.hypot(*weights) * sample.excess()) ** 2, 1.0)
        if (seconds := sample.seconds_if_grown(growth)) > plan.max_cpu:
            refusal = budget.too_costly(seconds, plan.max_cpu, sample.effort.dt, can_loosen=True)
        else:
            sample.grow(growth)
            doubts += budget.reach_error(sample, plan.max_cpu, plan.error, least_growth=2.0)
    if refusal and not or_bound:
        raise refusal
    if refusal and pilot.status not in NO_ANSWER:
        doubts.append(f"this is only a pilot, at dt = {pilot.dt:g}: {refusal.reason}")
    found = sample.found
    effort = sample.effort
    size = plan.allowed(found.estimate) / plan.error  # the value's, unless that may be 0
    vars(found).update(
        {found.of: found.value} if found.of.isidentifier() else {},
        method=METHOD,
        step_bias=math.nan if plan.given_dt or refusal else sample.bias / size,
        starts=effort.starts,
        burn_in=effort.burn_in,
        total_time=effort.starts * effort.duration,
        cell_steps=sample.cell_steps,
        settled=found.status != NOT_SETTLED,
        warnings=(*found.warnings, *doubts),
    )
    return found
