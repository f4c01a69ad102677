"""The turnaround time of simulated runs."""

import math
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from velalign import storage
from velalign.analysis.pooling import Runs, pooled
from velalign.analysis.step_bias import step_bias
from velalign.analysis.tail import TailTotals, default_cutoff, disagreeing_cutoff, later_cutoffs
from velalign.analysis.uncertainty import interval_method, mean_time
from velalign.base.errors import AccuracyWarning, InputError, positive, whole
from velalign.base.estimate import Estimate
from velalign.model import Model, Run

# Every fit is repeated at these, to show whether its result depends on the cutoff.
CHECK_CUTOFFS = (0.03, 0.1, 0.3, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0)
MAX_RESAMPLES = 1_000_000


@dataclass(frozen=True)
class Turnaround:
    """The decay time of the tail of the intervals between sign changes of sin θ, in units of P.

    `n_tail` of the `n_intervals` finished intervals ended beyond `cutoff`. If none did,
    `turnaround_time` is NaN and `ci_low` is a lower bound. `ci_method` says how the 95% interval
    was found. `by_cutoff` holds (cutoff, turnaround time, n_tail) for a range of cutoffs.

    The interval leaves out the time step's bias. `step_bias` estimates that, as a share of the
    Δt → 0 value, or is NaN. `warnings` repeats each reason given not to trust the number.

    `turnaround_up` and `turnaround_down`, each with its `_ci`, are for cells that head to +y and to
    -y. Where typed terms make the two differ, `turnaround_time`, its interval and the times in
    `by_cutoff` are NaN, since they would be a blend. Elsewhere both repeat `turnaround_time`.
    """

    turnaround_time: float
    ci_low: float
    ci_high: float
    n_tail: int
    n_intervals: int
    cutoff: float
    ci_method: str
    total_time: float
    by_cutoff: tuple[tuple[float, float, int], ...]
    step_bias: float = math.nan
    warnings: tuple[str, ...] = ()
    turnaround_up: float = math.nan
    turnaround_up_ci: tuple[float, float] = (math.nan, math.nan)
    turnaround_down: float = math.nan
    turnaround_down_ci: tuple[float, float] = (math.nan, math.nan)


def _check_model(model: Model, source: storage.Source) -> None:
    if not model.pattern.has_axis:
        raise InputError(
            f"{source} holds a {model.geometry}, and a turnaround is defined only in a channel; "
            "use `velalign order` for this run"
        )
    if model.cells > 1:
        raise InputError(
            f"{source} holds {model.cells} cells; this fit is for single cells, so use "
            "`velalign order`"
        )


def _tail_warning(cutoffs: list[float], exposure: np.ndarray, events: np.ndarray) -> str | None:
    later = disagreeing_cutoff(exposure, events)
    if later is None:
        return None
    other = f"{exposure[later] / events[later]:.4g}" if events[later] else "no event"
    return (
        f"the tail is not exponential: the fit gives {exposure[0] / events[0]:.4g} beyond "
        f"{cutoffs[0]:g} but {other} beyond {cutoffs[later]:g}, so the turnaround time depends on "
        "the cutoff; try a later one"
    )


class _Tail(NamedTuple):
    """The fit to one direction's intervals, or to all. `times` and `counts` are by cutoff."""

    fit: Estimate
    method: str
    times: np.ndarray
    counts: np.ndarray
    intervals: int


def _fit_tail(
    pool: list[tuple[storage.Source, Run]],
    cutoffs: list[float],
    chosen: int,
    resamples: int,
    heading: int | None,
) -> _Tail:
    totals = []
    for source, run in pool:
        totals.append(TailTotals(cutoffs, run.n_replicas, run.dt))
        for batch in storage.interval_batches(source, *(["heading"] if heading else [])):
            if heading:
                is_own = batch.pop("heading") == heading
                batch = {name: values[is_own] for name, values in batch.items()}
            totals[-1].add(**batch)
    exposure = np.hstack([total.exposure for total in totals])
    events = np.hstack([total.events for total in totals])
    fit = mean_time(exposure[chosen], events[chosen], resamples)
    return _Tail(
        fit,
        interval_method(events[chosen]),
        exposure.sum(axis=1),
        events.sum(axis=1),
        sum(it.finished for it in totals),
    )


def turnaround(folders: Runs, *, cutoff: float | None = None, resamples: int = 2000) -> Turnaround:
    """Fit the turnaround time of one cell in a channel, in units of P.

    `folders` is one run, or several that differ only in seed. The fit is to the intervals longer
    than `cutoff`, which by default follows the model. `resamples` is the size of the bootstrap.

    >>> model = velalign.Model(tau=0.3, kappa=10)
    >>> fit = velalign.turnaround(velalign.simulate(velalign.Run(model=model, time=2e4)))
    >>> round(fit.turnaround_time)
    3
    """
    resamples = whole(resamples, "resamples", 100, MAX_RESAMPLES)
    pool = pooled(folders)
    runs = [run for _, run in pool]
    model, dt = runs[0].model, runs[0].dt
    _check_model(model, pool[0][0])
    usual = default_cutoff(model)
    cutoff = usual if cutoff is None else positive(cutoff, "cutoff")
    reported, longest = {cutoff, *CHECK_CUTOFFS}, dt * max(run.steps for run in runs)
    cutoffs = sorted({usual, *reported, *later_cutoffs(cutoff, longest)})
    chosen, at_usual = cutoffs.index(cutoff), cutoffs.index(usual)

    headings = (+1, -1) if model.has_two_times else (None,)
    tails = [_fit_tail(pool, cutoffs, chosen, resamples, heading) for heading in headings]
    times, counts = (
        np.sum([getattr(it, name) for it in tails], axis=0) for name in ("times", "counts")
    )
    intervals, count = sum(tail.intervals for tail in tails), int(counts[at_usual])
    bias = step_bias(
        model, dt, float(times[at_usual]) / max(count, 1), usual, count / max(intervals, 1)
    )
    doubts = [
        _tail_warning(cutoffs[chosen:], it.times[chosen:], it.counts[chosen:]) for it in tails
    ]
    given = tuple(filter(None, [bias.warning(dt), *doubts]))
    for doubt in given:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)

    up, down = tails[0].fit, tails[-1].fit
    both = up
    if model.has_two_times:
        both = Estimate()
        times = times * math.nan
    sums = zip(cutoffs, times.tolist(), counts.tolist(), strict=True)
    return Turnaround(
        turnaround_time=both.value,
        ci_low=both.ci_low,
        ci_high=both.ci_high,
        n_tail=int(counts[chosen]),
        n_intervals=intervals,
        cutoff=cutoff,
        ci_method=tails[0].method,
        total_time=math.fsum(run.time for run in runs),
        by_cutoff=tuple(
            (at, time / n if n else math.nan, n) for at, time, n in sums if at in reported
        ),
        step_bias=bias.share,
        warnings=given,
        turnaround_up=up.value,
        turnaround_up_ci=(up.ci_low, up.ci_high),
        turnaround_down=down.value,
        turnaround_down_ci=(down.ci_low, down.ci_high),
    )
