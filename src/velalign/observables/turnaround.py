"""How long one cell keeps its direction along a channel."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from velalign import storage
from velalign.analysis.pooling import Pool, Runs, pooled
from velalign.analysis.step_bias import StepBias
from velalign.analysis.tail import TailTotals, default_cutoff, disagreeing_cutoff, later_cutoffs
from velalign.analysis.uncertainty import interval_method, mean_time, poisson_interval
from velalign.base.errors import InputError, positive, whole
from velalign.base.estimate import Estimate
from velalign.base.result import Result
from velalign.model import Model
from velalign.observables.observable import Axis, Columns, Curve, Number
from velalign.theory import exact

# Every fit is repeated at these, to show whether its result depends on the cutoff.
CHECK_CUTOFFS = (0.03, 0.1, 0.3, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0)
RESAMPLES = 2000
MAX_RESAMPLES = 1_000_000
# Between walls further apart than this, the slowest mode belongs to the few cells near one, and a
# fit falls short of it: by up to this much in the logarithm for each e-fold, and at most in all.
WIDE = 2.0
SHORTFALL = 0.15
MOST_SHORTFALL = 0.4
FIT_DETAILS = ("n_tail", "n_intervals", "cutoff", "ci_method", "step_bias")


class _Tail(NamedTuple):
    """The fit to one direction's intervals, or to all. `times` and `counts` are by cutoff."""

    fixed_step: Estimate
    limit: Estimate  # as Δt → 0
    bias: StepBias
    method: str
    times: np.ndarray
    counts: np.ndarray
    intervals: int


def _totals(pool: Pool, cutoffs: list[float], heading: int | None) -> list[TailTotals]:
    totals = []
    for source, run in pool.members:
        totals.append(TailTotals(cutoffs, run.n_replicas, run.dt))
        for batch in storage.interval_batches(source, *(["heading"] if heading else [])):
            if heading:
                is_own = batch.pop("heading") == heading
                batch = {name: values[is_own] for name, values in batch.items()}
            totals[-1].add(**batch)
    return totals


def _is_exponential(
    pool: Pool, cutoffs: list[float], times: np.ndarray, counts: np.ndarray
) -> bool:
    later = disagreeing_cutoff(times, counts)
    if later is None:
        return True
    other = f"{times[later] / counts[later]:.4g}" if counts[later] else "no event"
    pool.doubt(
        "not exponential",
        f"the tail is not exponential: the fit gives {times[0] / counts[0]:.4g} beyond "
        f"{cutoffs[0]:g} but {other} beyond {cutoffs[later]:g}, so the turnaround time depends on "
        "the cutoff and has no interval; try a later one",
    )
    return False


def _without_bias(model: Model, fit: Estimate, bias: StepBias) -> Estimate:
    """The Δt → 0 value, with an interval that allows for what is left of the bias."""
    value, low, high = fit.scaled(1 / (1 + bias.share))
    shortfall = 0.0
    if model.crossing_time > WIDE and model.law != "none":
        shortfall = min(SHORTFALL * math.log(model.crossing_time / WIDE), MOST_SHORTFALL)
    return Estimate(value, low * math.exp(-bias.doubt), high * math.exp(bias.doubt + shortfall))


def _fit_tail(
    pool: Pool, cutoffs: list[float], chosen: int, resamples: int, heading: int | None
) -> _Tail:
    totals = _totals(pool, cutoffs, heading)
    exposure = np.hstack([total.exposure for total in totals])
    events = np.hstack([total.events for total in totals])
    times = exposure.sum(axis=1)
    counts = events.sum(axis=1)
    intervals = sum(total.finished for total in totals)
    fit = mean_time(exposure[chosen], events[chosen], resamples)

    usual = cutoffs.index(default_cutoff(pool.model))
    time = times[usual] / max(counts[usual], 1)
    share = counts[usual] / max(intervals, 1)
    bias = StepBias.of_fit(pool.model, pool.dt, float(time), cutoffs[usual], float(share))
    limit = _without_bias(pool.model, fit, bias)
    if not _is_exponential(pool, cutoffs[chosen:], times[chosen:], counts[chosen:]):
        limit = Estimate(limit.value)
    return _Tail(fit, limit, bias, interval_method(events[chosen]), times, counts, intervals)


def _fit(pool: Pool, cutoff: float | None = None, resamples: int = RESAMPLES) -> Result:
    model = pool.model
    usual = default_cutoff(pool.model)
    cutoff = cutoff or usual
    reported = {cutoff, *CHECK_CUTOFFS}
    longest = max(run.steps * run.dt for run in pool.runs)
    cutoffs = sorted({usual, *reported, *later_cutoffs(cutoff, longest)})
    chosen = cutoffs.index(cutoff)

    headings = (+1, -1) if model.has_two_times else (None,)
    tails = [_fit_tail(pool, cutoffs, chosen, resamples, heading) for heading in headings]
    up, down = tails[0], tails[-1]
    counts = np.sum([tail.counts for tail in tails], axis=0)
    limit = up.limit
    fixed_step = up.fixed_step
    times = up.times
    status = ""
    if model.has_two_times:  # one time for both would be a blend
        limit = fixed_step = Estimate()
        times = times * math.nan
        status = "two times"
    sums = zip(cutoffs, times.tolist(), counts.tolist(), strict=True)
    return Result.from_estimate(
        limit,
        status,
        of="turnaround_time",
        turnaround_time=limit.value,
        **fixed_step.fields("fixed_step_time"),
        **up.limit.fields("turnaround_up"),
        **down.limit.fields("turnaround_down"),
        **up.fixed_step.fields("fixed_step_up"),
        **down.fixed_step.fields("fixed_step_down"),
        n_tail=int(counts[chosen]),
        n_intervals=sum(tail.intervals for tail in tails),
        cutoff=cutoff,
        ci_method=up.method,
        total_time=math.fsum(run.time for run in pool.runs),
        replicas=pool.replicas,
        by_cutoff=tuple(
            (at, time / n if n else math.nan, n) for at, time, n in sums if at in reported
        ),
        step_bias=max((tail.bias.share for tail in tails), key=abs),
        euler_bias=max(tail.bias.euler for tail in tails),
        warnings=tuple(map(str, pool.doubts)),
    )


def needs_one_cell_in_a_channel(model: Model) -> str | None:
    """The objection of whatever rests on turnarounds."""
    if not model.pattern.has_axis:
        return f"a turnaround is defined only in a channel, and this is a {model.geometry}"
    if model.cells > 1:
        return f"a turnaround is defined for single cells, and here are {model.cells}"
    return None


def needs_an_open_channel(model: Model) -> str | None:
    """The same, for what also needs the cell to get ever further."""
    if model.ends:
        return "a cell cannot get far in a channel with ends"
    if needs_one_cell_in_a_channel(model):
        return "it is for one cell in a channel; see msd"
    return None


def turnaround(folders: Runs, *, cutoff: float | None = None, resamples: int = RESAMPLES) -> Result:
    """The decay time of the tail of one cell's intervals between sign changes of sin θ.

    Args:
        folders: One run in a channel, or several that differ only in seed.
        cutoff: Only longer intervals are fitted. By default it follows the model.
        resamples: The size of the bootstrap.

    Returns:
        `turnaround_time`, in units of P, as Δt → 0. Its 95% interval, `ci_low` to `ci_high`,
        allows for what is left of the step's bias. `fixed_step_time` and its `_ci` are by the
        paper's method, and longer by the share `step_bias`. `by_cutoff` holds (cutoff, that time,
        n_tail) for a range of cutoffs.

        `n_tail` of the `n_intervals` finished intervals ended beyond `cutoff`. If none did, there
        is only the lower bound `ci_low`. `ci_method` says how the interval was found, and
        `warnings` gives each reason not to trust the number.

        `turnaround_up` and `turnaround_down`, each with its `_ci`, are for cells that head to +y
        and to -y, and so are `fixed_step_up` and `fixed_step_down`. Where typed terms make these
        differ, the times for both together are NaN.

    >>> model = velalign.Model(tau=0.3, kappa=10)
    >>> fit = velalign.turnaround(velalign.simulate(velalign.Run(model=model, time=2e4)))
    >>> round(fit.turnaround_time)
    3
    """
    resamples = whole(resamples, "resamples", 100, MAX_RESAMPLES)
    with pooled(folders) as pool:
        if reason := needs_one_cell_in_a_channel(pool.model):
            raise InputError(f"{pool.members[0][0]}: {reason}; use `velalign order` for this run")
        return _fit(pool, None if cutoff is None else positive(cutoff, "cutoff"), resamples)


def exact_time(model: Model) -> float | None:
    """The theory's 1/λ, where there is one."""
    solved = exact.turnaround_time(model)
    return solved.value if solved else None


def correlation_time(pool: Pool) -> float:
    """The time in which the velocity along the channel forgets itself. It may be infinite."""
    fit = pool.once(_fit)
    # That is at the mean of the two directions' rates.
    fitted = 2 / (1 / fit.turnaround_up + 1 / fit.turnaround_down)
    return exact_time(pool.model) or (math.inf if math.isnan(fitted) else fitted)


def euler_doubt(pool: Pool) -> float:
    """By how much Euler's steps may shorten the logarithm of that time."""
    return pool.once(_fit).euler_bias


def _time(name: str, pool: Pool) -> Result:
    fit = pool.once(_fit)
    details = {detail: getattr(fit, detail) for detail in FIT_DETAILS}
    if name == fit.of:
        return Result.from_estimate(fit.estimate, fit.status, **details)
    return Result.from_estimate(Estimate.from_fields(vars(fit), name), **details)


def cutoff_columns(fit: Result) -> Columns:
    """The fit at a range of cutoffs, by the paper's method, with Poisson's intervals."""
    cutoffs, times, counts = np.transpose(fit.by_cutoff)
    fewest, most = np.transpose([poisson_interval(count) for count in counts])
    with np.errstate(divide="ignore", invalid="ignore"):
        high = np.where(counts > 0, times * counts / fewest, math.inf)
    return {
        "cutoff": cutoffs,
        "used": cutoffs == fit.cutoff,
        "fixed_step_time": times,
        "ci_low": times * counts / most,
        "ci_high": high,
        "n_tail": counts.astype(int),
    }


def _number(name: str, label: str, meaning: str) -> Number:
    return Number(
        name=name,
        meaning=meaning,
        label=f"{label} ($P$)",
        scale="log",
        compute=partial(_time, name),
        details=FIT_DETAILS,
        objection=needs_one_cell_in_a_channel,
        theory=None if name == "fixed_step_time" else exact_time,
    )


OBSERVABLES = [
    _number(
        "turnaround_time",
        "turnaround time",
        "For one cell in a channel, the decay time of the tail of the intervals between sign "
        "changes of sin θ, as Δt → 0.",
    ),
    _number(
        "fixed_step_time",
        "turnaround time at a fixed step",
        "The same by the paper's method, which looks for crossings once a step.",
    ),
    _number(
        "turnaround_up",
        "turnaround time heading +y",
        "That of a cell that heads to +y. Typed terms can make the two directions differ.",
    ),
    _number("turnaround_down", "turnaround time heading −y", "That of a cell that heads to −y."),
    Curve(
        name="cutoffs",
        meaning="The `fixed_step_time` from fits beyond each `cutoff`, of which one is `used`.",
        columns=("cutoff", "used", "fixed_step_time", "ci_low", "ci_high", "n_tail"),
        x=Axis("cutoff", "cutoff ($P$)", "log"),
        y=Axis("fixed_step_time", "fitted time ($P$)", "log"),
        compute=lambda pool: cutoff_columns(pool.once(_fit)),
        objection=needs_one_cell_in_a_channel,
        is_steady=False,
    ),
]
