"""Measure a group: let it settle, choose the method, and then sample until the error is met."""

import math
from typing import NamedTuple

import numpy as np

from velalign.analysis.moments import ORDER_THRESHOLD
from velalign.analysis.settling import PARTS
from velalign.analysis.step_bias import WARN_ABOVE
from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.base.result import Result
from velalign.measurement import budget
from velalign.measurement.groups import pilots, tallies
from velalign.measurement.groups.plan import STARTS, GroupPlan, Stepping
from velalign.measurement.groups.samplers import Populations, Sampler, Starts
from velalign.measurement.groups.statistics import Quantities, of_moments
from velalign.measurement.task_runner import TaskRunner

SWITCH_SHARE = 1 / 8  # of a sampler's memory, which it gets to forget another time step
LEAST_GROWTH = 1.15  # of the effort, when the interval comes out too wide


class _Sample(NamedTuple):
    """Time averages shaped (starts, time steps, rows), after `time` at the shortest step."""

    means: np.ndarray
    time: float
    is_steady: bool  # whether the rate of reversals was


class _Sampling:
    """The part of a measurement that counts, after the pilot."""

    _sample: _Sample
    _spent: float  # seconds

    def __init__(self, sampler: Sampler, of: str, *, needs_more_starts: bool) -> None:
        plan = sampler.plan
        self.sampler = sampler
        self.of = of
        self._needs_more_starts = needs_more_starts
        self.barrier = -math.log(sampler.rate) if of == "reversal_time" else 0.0
        self.stepping: Stepping = plan.stepping(self.barrier)
        self.quantities = Quantities(self.stepping, sampler.threshold)
        self._allowed = plan.half_width - self.stepping.bias
        self._time = self.stepping.time_for(sampler.variance(of), plan.half_width) / STARTS
        self._rounds = 1.0
        self._switch = SWITCH_SHARE * sampler.memory
        if needs_more_starts:  # they stay apart however long they run
            self._rounds = max(self._time * STARTS / sampler.window_time, 1.0)
            self._time = min(self._time, sampler.window_time / STARTS)
            if of != "reversal_time":
                self._time = self._switch
        self._time = max(self._time, self._switch)
        if sampler.is_resampled:  # long enough to repeat the pilot's test of a steady rate
            self._time = max(self._time, sampler.window_time / STARTS)

    def _seconds(self, time: float) -> float:
        """Of one round."""
        shares = self.stepping.shares
        sampler = self.sampler
        return sum(sampler.seconds(self._switch + time * it.time_share, it.dt) for it in shares)

    @property
    def seconds(self) -> float:
        """Of the whole measurement, if the pilot is right."""
        pilots = self.sampler.seconds_spent * self._rounds
        return budget.SECONDS_TO_START + pilots + self._rounds * self._seconds(self._time)

    def _round(self, time: float) -> _Sample:
        sampler = self.sampler
        by_step = []
        for dt, _, time_share in reversed(self.stepping.shares):
            if dt != sampler.dt:
                sampler.run(dt, self._switch)
            by_step.append(sampler.run(dt, time * time_share, PARTS))
        means = np.stack([parts.mean(axis=1) for parts in reversed(by_step)], axis=1)
        return _Sample(means, time, sampler.settling_of_reversals(by_step[-1]).is_settled)

    def _with_more_starts(self, sample: _Sample) -> _Sample:
        old = self.sampler
        assert isinstance(old, Starts)
        old.walkers.clear()  # for their memory
        self.sampler = Starts(old.plan, old.runner, old.seed, len(sample.means) // STARTS)
        self.sampler.threshold = old.threshold
        self.sampler.age = old.age
        self.sampler.run(old.plan.longest_dt, old.age)
        return sample._replace(means=np.vstack([sample.means, self._round(sample.time).means]))

    def _with_more_time(self, sample: _Sample, time: float) -> _Sample:
        total = sample.time + time
        more = self._round(time)
        means = (sample.means * sample.time + more.means * time) / total
        return _Sample(means, total, sample.is_steady or (more.is_steady and time > sample.time))

    def excess(self) -> float:
        """The width of the interval, over that allowed."""
        return self.quantities.logarithm(self.of, self._sample.means)[1] / self._allowed

    def seconds_if_grown(self, growth: float) -> float:
        """The CPU time of the whole measurement."""
        if self._needs_more_starts:
            return self._spent + (self.sampler.seconds_spent + self._seconds(self._sample.time))
        return self._spent + self._seconds((growth - 1) * self._sample.time)

    def grow(self, growth: float) -> None:
        """Add time, or else starts."""
        self._spent = self.seconds_if_grown(growth)
        if self._needs_more_starts:
            self._sample = self._with_more_starts(self._sample)
        else:
            self._sample = self._with_more_time(self._sample, (growth - 1) * self._sample.time)

    def sample(self, doubts: list[str]) -> _Sample:
        """As much as the error needs. Effort is only ever added."""
        plan = self.sampler.plan
        spent = self.sampler.seconds_spent
        self.sampler.runner.expect((self.seconds - spent) / plan.seconds(1) * plan.model.cells)
        self._sample = self._round(self._time)
        self._spent = spent + self._seconds(self._time)
        if self.sampler.is_resampled and not self._sample.is_steady:  # its parts may be too short
            self._sample = self._with_more_time(self._sample, 2 * self._sample.time)
            self._spent += self._seconds(2 * self._time)
        doubts += budget.reach_error(self, plan.max_cpu, plan.half_width, LEAST_GROWTH)
        return self._sample


def _doubts_about_orders(starts: Starts) -> list[str]:
    for name in pilots.unsettled_orders(starts):
        settling = starts.settling_of_order(name)
        label = name.replace("_", " ")
        if settling.drifts:
            return [
                f"the {label} was still drifting after a burn-in of {starts.age:g}, so the result "
                "holds for that age, and is not a steady state"
            ]
        return [
            f"the starts freeze into different states: after a burn-in of {starts.age:g}, their "
            f"{label} stays between {settling.lowest:.3g} and {settling.highest:.3g}; the result "
            "is the mean over random starts, and one run may lie far outside its interval"
        ]
    return []


UNSTEADY = {
    Starts.method: (
        "the rate of reversals drifts, or differs between the starts for longer than they ran, so "
        "the reversal time is a mean over starts of that age"
    ),
    Populations.method: (
        "the weighted ensemble has not settled, as something changes more slowly than it can "
        "follow, and the reversal time may be wrong by more than its interval; plain simulation "
        "would be sure, but needs a higher limit on CPU time"
    ),
}


def _affordable(sampler: Sampler, of: str, *, needs_more_starts: bool) -> _Sampling:
    plan = sampler.plan
    sampling = _Sampling(sampler, of, needs_more_starts=needs_more_starts)
    if sampling.seconds == math.inf:
        reason = "reversals are too rare for plain simulation, and the weighted ensemble finds no"
        raise InputError(f"{reason} steady rate; raise tau, or measure the order", "of")
    if sampling.seconds > plan.max_cpu:
        raise plan.refusal(sampling.seconds)
    return sampling


def _sample_order(starts: Starts, of: str, doubts: list[str]) -> tuple[_Sampling, _Sample]:
    sampling = _affordable(starts, of, needs_more_starts=starts.settling_of_order(of).remembers)
    return sampling, sampling.sample(doubts)


def _sample_reversals(starts: Starts, doubts: list[str]) -> tuple[_Sampling, _Sample]:
    sampler, has_settled = pilots.choose_sampler(starts)
    if isinstance(sampler, Populations):
        sampling = _affordable(sampler, "reversal_time", needs_more_starts=False)
        own_doubts: list[str] = []
        sample = sampling.sample(own_doubts)
        if has_settled and sample.is_steady:
            doubts += own_doubts
            return sampling, sample
        if not pilots.plain_can_take_over(starts, sampler):
            doubts += [UNSTEADY[sampler.method], *own_doubts]
            return sampling, sample
        pilots.count_reversals(starts)
    if starts.reversals < pilots.FEWEST_REVERSALS:
        least = pilots.plain_seconds(starts, pilots.highest_rate(starts))
        raise starts.plan.refusal(max(least, starts.plan.max_cpu), at_least=True)
    settling = starts.settling_of_reversals(starts.window)
    if not settling.is_settled:
        doubts.append(UNSTEADY[starts.method])
    sampling = _affordable(starts, "reversal_time", needs_more_starts=settling.remembers)
    return sampling, sampling.sample(doubts)


def _no_order(starts: Starts) -> InputError:
    name = starts.plan.leading_order
    return InputError(
        f"these cells have no order to reverse: their {name.replace('_', ' ')} is "
        f"{starts.moments.size:.2g}, and only wanders about 0; measure their {name}",
        "of",
    )


def _step_bias(sampling: _Sampling, doubts: list[str]) -> float:
    plan = sampling.sampler.plan
    if not plan.given_dt:
        return sampling.stepping.bias
    bound = plan.euler(sampling.barrier).first_order(plan.given_dt)
    if bound > max(WARN_ABOVE, plan.half_width):
        doubts.append(
            f"at dt = {plan.given_dt:g} the {sampling.of.replace('_', ' ')} may be up to "
            f"{bound:.0%} off its value as dt → 0; leave out dt for that limit"
        )
    return bound


def _bias_of_orders(sampling: _Sampling) -> float:
    plan = sampling.sampler.plan
    shares = sampling.stepping.shares
    if plan.given_dt:
        return 0.0
    if len(shares) == 1:
        return plan.euler(0.0).first_order(shares[0].dt)
    return plan.euler(0.0).residual(shares[-1].dt)


def _result(starts: Starts, sampling: _Sampling, sample: _Sample, doubts: list[str]) -> Result:
    plan = starts.plan
    means = sample.means
    quantities = sampling.quantities
    found = dict.fromkeys(("rotation", "reversal_time"), Estimate())
    for name in (plan.leading_order, "polar_order"):
        found[name] = quantities.average(name, means, _bias_of_orders(sampling))
    found[sampling.of] = quantities.average(sampling.of, means, sampling.stepping.bias)
    found["binder"] = of_moments(lambda moments: moments.binder, means)
    found["susceptibility"] = of_moments(lambda it: it.susceptibility(plan.model.free_cells), means)
    threshold = ORDER_THRESHOLD
    if starts.is_ordered:
        threshold = min(threshold, float(means[:, 0, tallies.LEADING].mean()))
    settled = not any(doubt in doubts for doubt in UNSTEADY.values()) and starts.has_settled
    step_bias = _step_bias(sampling, doubts)
    time_shares = sum(share.time_share for share in sampling.stepping.shares)
    return Result.from_estimate(
        found[sampling.of],
        "" if settled else "not settled",
        of=sampling.of,
        **{key: it for name, each in found.items() for key, it in each.fields(name).items()},
        reversal_threshold=threshold,
        ordered=starts.is_ordered,
        method=sampling.sampler.method,
        dt=sampling.stepping.shares[0].dt,
        step_bias=step_bias,
        starts=len(means),
        burn_in=starts.age,
        total_time=len(means) * sample.time * time_shares,
        cell_steps=starts.runner.cell_steps,
        settled=settled,
        warnings=tuple(doubts),
    )


def measure_group(
    plan: GroupPlan, seed: int, runner: TaskRunner, *, or_bound: bool = False
) -> Result:
    """With `or_bound`, a reversal time that is beyond reach gives the order and a lower bound."""
    starts = Starts(plan, runner, seed)
    pilots.burn_in(starts)
    doubts = _doubts_about_orders(starts)
    if plan.of == "reversal_time" and not starts.is_ordered and not or_bound:
        raise _no_order(starts)
    if plan.of in ("polar_order", "rotation") or not starts.is_ordered:
        of = plan.leading_order if plan.of in (None, "reversal_time") else plan.of
        return _result(starts, *_sample_order(starts, of, doubts), doubts)
    try:
        return _result(starts, *_sample_reversals(starts, doubts), doubts)
    except InputError as error:
        if not or_bound or error.option not in ("max_cpu", "of"):
            raise
        doubts.append(f"the reversal time is only a lower bound: {error.reason}")
    bound = 1 / pilots.highest_rate(starts)
    found = _result(starts, *_sample_order(starts, plan.leading_order, doubts), doubts)
    found.reversal_time_ci = (bound, math.inf)
    return found
