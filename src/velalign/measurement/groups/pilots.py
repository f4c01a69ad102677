"""How long a group takes to settle, and whether plain simulation or the ensemble is to count."""

import math

from velalign.analysis.settling import FROZEN_AFTER, LONGEST_BURN_IN
from velalign.analysis.uncertainty import poisson_interval
from velalign.measurement import budget
from velalign.measurement.groups import tallies
from velalign.measurement.groups.plan import GroupPlan
from velalign.measurement.groups.samplers import (
    FIRST_ENSEMBLE_TIME,
    Binning,
    Populations,
    Sampler,
    Starts,
)

FEWEST_REVERSALS = 12  # that a plain pilot sees
COUNTED_SHARE = 0.05  # of those needed, which it sees too
FIRST_BARRIER = 13.0
LEAST_RATE = 1e-250
LONGEST_ENSEMBLE_PILOT = 256.0
WIDEST_SCATTER = 1.0  # of the populations' rates in the pilot, over their mean
PLAIN_PREFERRED = 2.0  # the ensemble must be this many times cheaper, as less can fool plain runs
WHOLE_ENSEMBLE = 12  # with that margin, its least cost over that of its first pilot
LONGEST_PLAIN = 86_400.0  # seconds that plain simulation may take over from an unsettled ensemble
CONTRADICTION = 3.0  # the factor by which a rate must miss the interval of the plain count


def _can_double(sampler: Sampler) -> bool:
    return 2 * sampler.seconds_spent <= budget.PILOT_SHARE * sampler.plan.max_cpu


def unsettled_orders(starts: Starts) -> list[str]:
    """The names of those that are not steady, from the leading one."""
    names = dict.fromkeys([starts.plan.leading_order, "polar_order"])
    return [name for name in names if not starts.settling_of_order(name).is_settled]


def _is_frozen(starts: Starts, name: str) -> bool:
    settling = starts.settling_of_order(name)
    return starts.age >= FROZEN_AFTER and settling.is_frozen and not settling.drifts


def burn_in(starts: Starts) -> None:
    """Run until the orders are steady, or plainly never will be."""
    starts.start(starts.burn_in)
    while starts.age < LONGEST_BURN_IN and _can_double(starts):
        if all(_is_frozen(starts, name) for name in unsettled_orders(starts)):
            break
        starts.double()
    starts.burn_in, starts.has_settled = starts.age, not unsettled_orders(starts)
    starts.update_threshold()


def _barrier(rate: float) -> float:
    return -math.log(rate)


def _seconds(sampler: Sampler, variance: float, rate: float) -> float:
    """The CPU time that the error needs, at that relative variance in unit time."""
    plan = sampler.plan
    steps = plan.stepping(_barrier(rate)).steps_for(variance, plan.half_width)
    return plan.seconds(steps * sampler.walkers_per_start, resampled=sampler.is_resampled)


def plain_seconds(starts: Starts, rate: float) -> float:
    """What counting takes, if reversals come at random at this rate."""
    return _seconds(starts, 1 / rate, rate)


def highest_rate(starts: Starts) -> float:
    """The upper end of the 95% interval of the rate that the starts have shown."""
    return poisson_interval(starts.reversals)[1] / starts.window_time


def _has_counted_enough(starts: Starts) -> bool:
    needed = (budget.T_QUANTILE / starts.plan.half_width) ** 2
    if starts.reversals < max(FEWEST_REVERSALS, COUNTED_SHARE * needed):
        return False
    if starts.age >= 4 * starts.burn_in and starts.reversals >= needed:
        return True  # waiting longer would not help, and the result will say so
    return starts.settling_of_reversals(starts.window).is_settled


def count_reversals(starts: Starts) -> None:
    """Run until the starts have shown their rate, or that counting would cost too much."""
    while not _has_counted_enough(starts) and _can_double(starts):
        if plain_seconds(starts, highest_rate(starts)) > starts.plan.max_cpu:
            return
        starts.double()


def _ensemble_applies(plan: GroupPlan) -> bool:
    """A population keeps to one direction, so there must be two, and alike."""
    model = plan.model
    if model.network:  # which need have no mirror
        return False
    if model.pattern.has_axis:
        return not model.has_two_times
    turns_may_differ = model.formulas.keys() - {"pair_force"}
    return model.pattern.is_round and not turns_may_differ


def has_settled(populations: Populations, starts: Starts) -> bool:
    """Whether the populations agree with each other, with their past and with the plain count."""
    rates = populations.window[..., tallies.REVERSALS].mean(axis=1)
    if not rates.all() or rates.std() > WIDEST_SCATTER * rates.mean():
        return False
    fewest, most = poisson_interval(starts.reversals)
    expected = populations.rate * starts.window_time
    # A lone reversal in plain runs may be chance, however rare they are.
    too_rare = starts.reversals > 1 and expected < fewest / CONTRADICTION
    if too_rare or expected > CONTRADICTION * most:
        return False
    return populations.settling_of_reversals(populations.window).is_settled


def _first_populations(starts: Starts) -> Populations | None:
    """With bins that are fine enough for the barrier that they find."""
    barrier = FIRST_BARRIER
    while binning := Binning.of(barrier, starts.plan.model.cells):
        populations = Populations(starts, binning)
        if populations.seconds(FIRST_ENSEMBLE_TIME, populations.dt) > starts.plan.max_cpu / 8:
            return None
        populations.start(FIRST_ENSEMBLE_TIME)
        if populations.rate > math.exp(-1.25 * barrier):
            return populations
        barrier = _barrier(populations.rate) if populations.rate else 2 * barrier
        del populations  # before the next are made, for their memory
    return None


def _first_ensemble_seconds(starts: Starts) -> float:
    binning = Binning.of(FIRST_BARRIER, starts.plan.model.cells)
    if not binning or not _ensemble_applies(starts.plan):
        return math.inf
    return binning.walkers * starts.seconds(FIRST_ENSEMBLE_TIME, starts.dt)


def _best_rate(starts: Starts, populations: Populations) -> float:
    if starts.reversals >= FEWEST_REVERSALS:
        return starts.rate
    return max(populations.rate, LEAST_RATE)


def plain_can_take_over(starts: Starts, populations: Populations) -> bool:
    """Whether counting would be affordable, at the rate that the ensemble has found."""
    rate = _best_rate(starts, populations)
    return plain_seconds(starts, rate) <= min(starts.plan.max_cpu, LONGEST_PLAIN)


def _try_ensemble(starts: Starts) -> Populations | None:
    """The ensemble, unless it turns out no better than counting. The two take turns."""
    populations = _first_populations(starts)
    while populations:
        rate = _best_rate(starts, populations)
        plain = plain_seconds(starts, rate)
        weighted = _seconds(populations, populations.variance("reversal_time"), rate)
        if has_settled(populations, starts):
            return populations if PLAIN_PREFERRED * weighted < plain else None
        is_spent = populations.age >= LONGEST_ENSEMBLE_PILOT or not _can_double(populations)
        is_spent |= populations.age > FIRST_ENSEMBLE_TIME and weighted > 2 * starts.plan.max_cpu
        # Its answer would take several times as long as its next pilot.
        is_dearer = 4 * PLAIN_PREFERRED * populations.seconds_spent > plain
        if (is_spent or is_dearer) and plain_can_take_over(starts, populations):
            return None
        if is_spent:
            return populations
        populations.double()
        while 2 * starts.seconds_spent < populations.seconds_spent:
            starts.double()
    return None


def choose_sampler(starts: Starts) -> tuple[Sampler, bool]:
    """What is to measure the reversal time, after its pilot, and whether that has settled."""
    first_ensemble = _first_ensemble_seconds(starts)
    if first_ensemble < math.inf:
        while not _has_counted_enough(starts) and starts.seconds_spent < first_ensemble / 2:
            if not _can_double(starts):
                break
            starts.double()
        is_common = starts.reversals >= FEWEST_REVERSALS
        is_cheap = (
            is_common and plain_seconds(starts, starts.rate) < WHOLE_ENSEMBLE * first_ensemble
        )
        if not is_cheap and (populations := _try_ensemble(starts)):
            return populations, has_settled(populations, starts)
    count_reversals(starts)
    return starts, starts.settling_of_reversals(starts.window).is_settled
