"""Run a plan: a pilot, then independent populations, whose scatter gives the interval."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from velalign.errors import AccuracyWarning, whole
from velalign.measurement.plan import (
    DEFAULT_ERROR,
    DEFAULT_MAX_CPU,
    Effort,
    Level,
    Plan,
    make_plan,
)
from velalign.measurement.population import Population
from velalign.model import MAX_SEED, Model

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

    def __init__(self, model: Model, plan: Plan, seed: int) -> None:
        self._model, self._plan, self._seed = model, plan, seed
        self._used = self.cell_steps = 0

    def rate(self, level: Level, time: float) -> float:
        population = Population(self._model, level.design, self._seed, self._used)
        population.rate(self._plan.settling)
        rate = population.rate(time)
        self._used += 1
        self.cell_steps += population.step * level.design.walkers
        return rate


def combine(rates: np.ndarray, levels: Sequence[Level], time: float) -> tuple[float, float]:
    """The logarithm of the turnaround time, and the half-width of its 95% interval.

    `rates` has a row for each population and a column for each level. Rates are averaged before
    anything else is done to them, as only their mean is unbiased.
    """
    from scipy.special import stdtrit

    powers = np.array([level.power for level in levels])
    times = time * np.array([level.time_share for level in levels])
    mean, count = rates.mean(axis=0), len(rates)
    relative = rates / mean
    # A finite population's survival is unbiased, so the rate of its logarithm is a little high.
    unbiased = np.log(mean) - relative.var(axis=0, ddof=1) * mean * times / 2
    error = (relative @ powers).std(ddof=1) / math.sqrt(count)
    return float(-unbiased @ powers), float(stdtrit(count - 1, 0.975) * error)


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
    progress: Callable[[float], None] | None = None,
) -> Measurement:
    """The turnaround time of one cell in an open channel as Δt → 0, by simulation.

    `error` is the most that the 95% interval may reach to either side, as a share of the answer.
    With `dt`, the answer is for that step, looking for sign changes once a step as the paper does.
    A request that would take more than about `max_cpu` seconds is refused. `progress` is called
    with the fraction done.
    """
    seed = whole(seed, "seed", 0, MAX_SEED)
    plan = make_plan(model, error=error, dt=dt, max_cpu=max_cpu)
    sampler, report = _Sampler(model, plan, seed), progress or (lambda _: None)

    # The pilot fixes the effort, and takes no part in the answer.
    level, (count, time), first = plan.levels[-1], plan.pilot, []
    for done in range(count):
        first.append(sampler.rate(level, time))
        report(PILOT_PROGRESS * (done + 1) / count)
    noise = np.var(np.divide(first, np.mean(first)), ddof=1) * level.design.walkers * time
    count, time = effort = plan.effort(max(float(noise) / level.noise, LEAST_SURPRISE))
    plan.check_cost(effort)

    rates: list[list[float]] = []
    allowed, planned = plan.half_width - plan.step_bias, count
    while len(rates) < count:
        while len(rates) < count:
            rates.append([sampler.rate(level, time * level.time_share) for level in plan.levels])
            report(PILOT_PROGRESS + (0.99 - PILOT_PROGRESS) * min(len(rates) / planned, 1))
        log_time, half_width = combine(np.array(rates), plan.levels, time)
        if half_width > allowed:  # the pilot was too hopeful; effort is only ever added
            count = math.ceil(count * min(1.05 * (half_width / allowed) ** 2, 2))
            if plan.seconds(Effort(count, time)) > plan.max_cpu:
                reached = f"an error of {math.expm1(half_width + plan.step_bias):.2g}"
                reason = f"stopped at {reached}, as more would pass the limit on CPU time"
                warnings.warn(reason, AccuracyWarning, stacklevel=2)
                break
    report(1.0)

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
