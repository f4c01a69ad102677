"""Run a plan: a pilot, then independent populations, whose scatter gives the interval."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from velalign.base.errors import AccuracyWarning, whole
from velalign.measurement.design import Design, RateVariance
from velalign.measurement.plan import (
    DEFAULT_ERROR,
    DEFAULT_MAX_CPU,
    Effort,
    TurnaroundPlan,
    make_plan,
)
from velalign.measurement.population import Outcome, Population
from velalign.measurement.statistics import combine, variance_of
from velalign.model import MAX_SEED, Model

Progress = Callable[[float], None]

LEAST_SURPRISE = 0.4  # a quiet pilot may only have missed the rare large contributions
PILOT_PROGRESS = 0.1


@dataclass(frozen=True)
class Measurement:
    """The decay time of the far tail of the intervals between sign changes of sin θ, in units of P.

    `ci_low` and `ci_high` are its 95% interval. `method` is "weighted ensemble" or "direct
    simulation", `dt` the shortest step used, and `cell_steps` all the work. For the Δt → 0 value,
    `step_bias` bounds the relative bias that is left, and the interval includes it. For a given
    `dt`, it estimates by what share that step lengthens the time, and the interval leaves it out.
    """

    turnaround_time: float
    ci_low: float
    ci_high: float
    method: str
    dt: float
    step_bias: float
    cell_steps: int


class _Sampler:
    """Runs populations, each with noise of its own, and counts the work."""

    def __init__(self, model: Model, plan: TurnaroundPlan, seed: int, progress: Progress) -> None:
        self._model, self._plan, self._seed, self._progress = model, plan, seed, progress
        self._used = self.cell_steps = 0

    def _outcome(self, design: Design, time: float) -> Outcome:
        population = Population(self._model, design, self._seed, self._used)
        population.run(self._plan.settling)
        outcome = population.run(time)
        self._used += 1
        self.cell_steps += population.step * design.walkers
        return outcome

    def pilot(self) -> Effort:
        """The effort that the error needs. These populations take no part in the answer."""
        design, (count, time), outcomes = self._plan.levels[-1].design, self._plan.pilot, []
        for done in range(1, count + 1):
            outcomes.append(self._outcome(design, time))
            self._progress(PILOT_PROGRESS * done / count)
        found = zip(variance_of(outcomes, design.walkers, time), design.variance, strict=True)
        return self._plan.effort(RateVariance(*(max(a / b, LEAST_SURPRISE) for a, b in found)))

    def sample(self, effort: Effort) -> tuple[float, float]:
        """The logarithm of the time, and the half-width of its interval for noise alone."""
        plan, (count, time) = self._plan, effort
        outcomes: list[list[Outcome]] = [[] for _ in plan.levels]
        while True:
            for done in range(len(outcomes[0]) + 1, count + 1):
                for (design, _, share), of_level in zip(plan.levels, outcomes, strict=True):
                    of_level.append(self._outcome(design, time * share))
                part = min(done / effort.populations, 0.99)
                self._progress(PILOT_PROGRESS + (1 - PILOT_PROGRESS) * part)
            log_time, half_width = combine(outcomes, plan.levels, time)
            excess = half_width / (plan.half_width - plan.step_bias)
            if excess <= 1:
                return log_time, half_width
            # The pilot was too hopeful. Effort is only ever added.
            count = math.ceil(count * min(1.05 * excess**2, 2))
            if plan.seconds(Effort(count, time)) > plan.max_cpu:
                reached = f"an error of {math.expm1(half_width + plan.step_bias):.2g}"
                reason = f"stopped at {reached}, as more would pass the limit on CPU time"
                warnings.warn(reason, AccuracyWarning, stacklevel=3)
                return log_time, half_width


def _bias_of_fixed_step(model: Model, dt: float) -> float:
    from velalign.analysis.step_bias import WARN_ABOVE, step_bias

    # The theory behind this estimate has a constant speed.
    share = step_bias(dataclasses.replace(model, speed_spread=0.0), dt).share
    if abs(share) > WARN_ABOVE:
        warnings.warn(
            f"at dt = {dt:g} the turnaround time is about {abs(share):.0%} "
            f"{'longer' if share > 0 else 'shorter'} than as dt → 0; leave out dt for that limit",
            AccuracyWarning,
            stacklevel=3,
        )
    return share


def measure(
    model: Model,
    *,
    error: float = DEFAULT_ERROR,
    seed: int = 1,
    dt: float | None = None,
    max_cpu: float = DEFAULT_MAX_CPU,
    progress: Progress | None = None,
) -> Measurement:
    """The turnaround time of one cell in an open channel as Δt → 0, by simulation.

    `error` is the most that the 95% interval may reach to either side, as a share of the answer.
    With `dt`, the answer is for that step, looking for sign changes once a step as the paper does.
    A request that would take more than about `max_cpu` seconds is refused. `progress` is called
    with the fraction done.

    >>> found = velalign.measure(velalign.Model(tau=1, kappa=10), error=0.05)
    >>> round(found.turnaround_time, 1)
    1.4
    """
    seed = whole(seed, "seed", 0, MAX_SEED)
    plan = make_plan(model, error=error, dt=dt, max_cpu=max_cpu)
    sampler = _Sampler(model, plan, seed, progress or (lambda _: None))
    plan.check_cost(effort := sampler.pilot())
    log_time, half_width = sampler.sample(effort)
    if progress:
        progress(1.0)
    half_width += plan.step_bias
    return Measurement(
        turnaround_time=math.exp(log_time),
        ci_low=math.exp(log_time - half_width),
        ci_high=math.exp(log_time + half_width),
        method=plan.method,
        dt=plan.levels[0].design.dt,
        step_bias=plan.step_bias if dt is None else _bias_of_fixed_step(model, dt),
        cell_steps=sampler.cell_steps,
    )
