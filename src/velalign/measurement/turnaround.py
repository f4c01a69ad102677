"""Run one cell's plan: a pilot, then independent populations, whose scatter gives the interval."""

import dataclasses
import math
from dataclasses import dataclass
from functools import partial

from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.measurement import budget
from velalign.measurement.crew import Crew
from velalign.measurement.design import Design, RateVariance
from velalign.measurement.plan import Effort, TurnaroundPlan
from velalign.measurement.population import Outcome, Population
from velalign.measurement.scales import Scales
from velalign.measurement.statistics import combine, variance_of
from velalign.model import Model

LEAST_SURPRISE = 0.4  # a quiet pilot may only have missed the rare large contributions
BARRIER_SLACK = 3.0  # by which a typed model's barrier may exceed the guess before a new plan
MOST_PLANS = 6
OTHER_HEADING = 2**30  # the number of the first population that heads along -y


@dataclass(frozen=True)
class Measurement:
    """The decay time of the far tail of the intervals between sign changes of sin θ, in units of P.

    `ci_low` and `ci_high` are its 95% interval. Where the two directions differ, all three are NaN,
    and `turnaround_up` (along +y) and `turnaround_down` each have their own time and interval.
    Elsewhere those repeat the one time.

    `method` is "weighted ensemble" or "direct simulation", `dt` the shortest step used, and
    `cell_steps` all the work. For the Δt → 0 value, `step_bias` bounds the relative bias that is
    left, and the interval includes it. For a given `dt`, it estimates by what share that step
    lengthens the time, and the interval leaves it out.
    """

    turnaround_time: float
    ci_low: float
    ci_high: float
    method: str
    dt: float
    step_bias: float
    cell_steps: int
    turnaround_up: float
    turnaround_up_ci: tuple[float, float]
    turnaround_down: float
    turnaround_down_ci: tuple[float, float]
    warnings: tuple[str, ...] = ()


class _OneHeading:
    """Runs the populations of a plan, each with noise of its own."""

    def __init__(self, plan: TurnaroundPlan, seed: int, crew: Crew) -> None:
        self.plan, self._seed, self._crew = plan, seed, crew
        self._used = 0 if plan.scales.heading > 0 else OTHER_HEADING
        self.effort = self._pilot()

    def _outcomes(self, wanted: list[tuple[Design, float]]) -> list[Outcome]:
        plan, tasks = self.plan, []
        for design, time in wanted:
            times = plan.settling, time
            tasks.append(partial(Population, plan.model, design, self._seed, self._used, times))
            self._used += 1
        return [Outcome(*found) for found in self._crew.run(tasks)]

    def _pilot(self) -> Effort:
        """The effort that the error needs. These populations take no part in the answer."""
        for _ in range(MOST_PLANS):
            design, (count, time) = self.plan.levels[-1].design, self.plan.pilot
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
        scales, rate = self.plan.scales, sum(rate for rate, _ in outcomes) / len(outcomes)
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

    def sample(self, doubts: list[str]) -> Estimate:
        """The time, with an interval that includes the bound on the bias."""
        plan, (count, time) = self.plan, self.effort
        each = [(design, time * share) for design, _, share in plan.levels]
        outcomes: list[Outcome] = []
        while True:
            outcomes += self._outcomes(each * (count - len(outcomes) // len(each)))
            by_level = [outcomes[level :: len(each)] for level in range(len(each))]
            log_time, half_width = combine(by_level, plan.levels, time)
            excess = half_width / (plan.half_width - plan.step_bias)
            half_width += plan.step_bias
            if excess <= 1:
                break
            # The pilot was too hopeful. Effort is only ever added.
            count = math.ceil(count * min(1.05 * excess**2, 2))
            if plan.seconds(Effort(count, time)) > plan.max_cpu:
                doubts.append(budget.stopped_early(half_width))
                break
        return Estimate(*(math.exp(log_time + reach) for reach in (0, -half_width, half_width)))


def _bias_of_fixed_step(model: Model, dt: float, doubts: list[str]) -> float:
    from velalign.analysis.step_bias import WARN_ABOVE, step_bias

    # The theory behind this estimate has a constant speed.
    share = step_bias(dataclasses.replace(model, speed_spread=0.0), dt).share
    if abs(share) > WARN_ABOVE:
        doubts.append(
            f"at dt = {dt:g} the turnaround time is about {abs(share):.0%} "
            f"{'longer' if share > 0 else 'shorter'} than as dt → 0; leave out dt for that limit"
        )
    return share


def measure_turnaround(plan: TurnaroundPlan, seed: int, crew: Crew) -> Measurement:
    """Carry out the plan, for each heading that has a time of its own."""
    model, doubts = plan.model, list[str]()
    plans = [plan.with_scales(Scales.of(model, heading)) for heading in plan.headings]
    headings = [_OneHeading(own, seed, crew) for own in plans]
    crew.expect(sum(heading.cell_steps for heading in headings))
    times = [heading.sample(doubts) for heading in headings]
    hardest = min((heading.plan for heading in headings), key=lambda it: it.levels[0].design.dt)
    step_bias = max(heading.plan.step_bias for heading in headings)
    if plan.given_dt:
        step_bias = _bias_of_fixed_step(model, plan.given_dt, doubts)
    return Measurement(
        *(Estimate() if model.has_two_times else times[0]),
        method=hardest.method,
        dt=hardest.levels[0].design.dt,
        step_bias=step_bias,
        cell_steps=crew.cell_steps,
        **times[0].fields("turnaround_up"),
        **times[-1].fields("turnaround_down"),
        warnings=tuple(doubts),
    )
