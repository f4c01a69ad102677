"""Run one cell's plan: a pilot, then independent populations, whose scatter gives the interval."""

import math
from functools import partial

from velalign.analysis.step_bias import bias_warnings, expected_bias
from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.base.result import Result
from velalign.measurement import budget
from velalign.measurement.design import Design, RateVariance
from velalign.measurement.plan import Effort, TurnaroundPlan
from velalign.measurement.population import Outcome, Population
from velalign.measurement.scales import Scales
from velalign.measurement.statistics import combine, variance_of
from velalign.measurement.task_runner import TaskRunner

LEAST_SURPRISE = 0.4  # a quiet pilot may only have missed the rare large contributions
BARRIER_SLACK = 3.0  # by which a typed model's barrier may exceed the guess before a new plan
MOST_PLANS = 6
OTHER_HEADING = 2**30  # the number of the first population that heads along -y


class _OneHeading:
    """Runs the populations of a plan, each with noise of its own."""

    def __init__(self, plan: TurnaroundPlan, seed: int, runner: TaskRunner) -> None:
        self.plan = plan
        self._seed = seed
        self._runner = runner
        self._used = 0 if plan.scales.heading > 0 else OTHER_HEADING
        self._found: list[Outcome] = []
        self.effort = self._pilot()

    def _outcomes(self, wanted: list[tuple[Design, float]]) -> list[Outcome]:
        plan = self.plan
        tasks = []
        for design, time in wanted:
            times = plan.settling, time
            tasks.append(partial(Population, plan.model, design, self._seed, self._used, times))
            self._used += 1
        return [Outcome(*found) for found in self._runner.run(tasks)]

    def _pilot(self) -> Effort:
        """The effort that the error needs. These populations take no part in the answer."""
        for _ in range(MOST_PLANS):
            design = self.plan.levels[-1].design
            count, time = self.plan.pilot
            outcomes = self._outcomes([(design, time)] * count)
            if higher := self._higher_barrier(outcomes):
                self.plan = self.plan.with_scales(self.plan.scales.raised_to(higher))
                continue
            found = zip(variance_of(outcomes, design.walkers, time), design.variance, strict=True)
            surprise = RateVariance(*(max(seen / guess, LEAST_SURPRISE) for seen, guess in found))
            effort = self.plan.effort(surprise)
            self.plan.check_cost(effort)
            return effort
        raise InputError("hardly a walker turned round in any pilot; raise it, or the noise", "tau")

    def _higher_barrier(self, outcomes: list[Outcome]) -> float | None:
        """Typed terms can make a barrier that the guess knows nothing of."""
        scales = self.plan.scales
        rate = sum(rate for rate, _ in outcomes) / len(outcomes)
        if not self.plan.model.is_typed:
            return None
        if not rate:
            return 1.5 * scales.barrier + 2 * BARRIER_SLACK
        barrier = math.log(scales.noise / rate)
        return barrier if barrier > scales.barrier + BARRIER_SLACK else None

    @property
    def cell_steps(self) -> float:
        """Those that the pilot asks for."""
        count, time = self.effort
        return count * sum(
            design.walkers * design.steps(self.plan.settling + time * share)
            for design, _, share in self.plan.levels
        )

    def _sample(self, count: int) -> None:
        """Run populations until there are so many at each step."""
        plan = self.plan
        time = self.effort.time
        each = [(design, time * share) for design, _, share in plan.levels]
        self._found += self._outcomes(each * (count - len(self._found) // len(each)))
        self.effort = Effort(count, time)
        by_level = [self._found[level :: len(each)] for level in range(len(each))]
        self._log_time, self._noise = combine(by_level, plan.levels, time)

    def excess(self) -> float:
        """The width of the interval, over that allowed."""
        return self._noise / (self.plan.half_width - self.plan.step_bias)

    def seconds_if_grown(self, growth: float) -> float:
        """The CPU time of the whole measurement."""
        count, time = self.effort
        return self.plan.seconds(Effort(math.ceil(count * growth), time))

    def grow(self, growth: float) -> None:
        """Add populations."""
        self._sample(math.ceil(self.effort.populations * growth))

    def time(self, doubts: list[str]) -> Estimate:
        """With an interval that includes the bound on the bias."""
        self._sample(self.effort.populations)
        doubts += budget.reach_error(self, self.plan.max_cpu, self.plan.half_width, least_growth=1)
        half_width = self._noise + self.plan.step_bias
        reaches = (0, -half_width, half_width)
        return Estimate(*(math.exp(self._log_time + reach) for reach in reaches))


def measure_turnaround(plan: TurnaroundPlan, seed: int, runner: TaskRunner) -> Result:
    """Carry out the plan, for each heading that has a time of its own."""
    model = plan.model
    doubts = list[str]()
    plans = [plan.with_scales(Scales.of(model, heading)) for heading in plan.headings]
    headings = [_OneHeading(own, seed, runner) for own in plans]
    runner.expect(sum(heading.cell_steps for heading in headings))
    times = [heading.time(doubts) for heading in headings]
    both = Estimate() if model.has_two_times else times[0]
    found = {"turnaround_up": times[0], "turnaround_down": times[-1]}
    hardest = min((heading.plan for heading in headings), key=lambda it: it.levels[0].design.dt)
    step_bias = max(heading.plan.step_bias for heading in headings)
    if plan.given_dt:
        step_bias = expected_bias(model, plan.given_dt)
        doubts += bias_warnings(step_bias, plan.given_dt)
        found["fixed_step_time"] = both
    asked = found.get(plan.of, both)
    return Result.from_estimate(
        asked,
        "two times" if math.isnan(asked.value) else "",
        of=plan.of,
        turnaround_time=both.value,
        **{key: it for name, time in found.items() for key, it in time.fields(name).items()},
        method=hardest.method,
        dt=hardest.levels[0].design.dt,
        step_bias=step_bias,
        cell_steps=runner.cell_steps,
        warnings=tuple(doubts),
    )
