"""The turnaround time of simulated runs."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from velalign import storage
from velalign.analysis.pooling import Runs, pooled
from velalign.analysis.step_bias import step_bias
from velalign.analysis.tail import TailTotals, default_cutoff, disagreeing_cutoff, later_cutoffs
from velalign.analysis.uncertainty import mean_time
from velalign.base.errors import AccuracyWarning, InputError, positive, whole
from velalign.model import Model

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


def turnaround(folders: Runs, *, cutoff: float | None = None, resamples: int = 2000) -> Turnaround:
    """Fit one run, or several that differ only in seed. The default cutoff follows the model."""
    resamples = whole(resamples, "resamples", 100, MAX_RESAMPLES)
    sources, runs = zip(*pooled(folders), strict=True)
    model, dt = runs[0].model, runs[0].dt
    _check_model(model, sources[0])
    usual = default_cutoff(model)
    cutoff = usual if cutoff is None else positive(cutoff, "cutoff")
    reported = {cutoff, *CHECK_CUTOFFS}
    cutoffs = sorted(
        {usual, *reported, *later_cutoffs(cutoff, dt * max(run.steps for run in runs))}
    )

    totals = []
    for source, run in zip(sources, runs, strict=True):
        totals.append(TailTotals(cutoffs, run.n_replicas, run.dt))
        for batch in storage.interval_batches(source):
            totals[-1].add(**batch)
    exposure = np.hstack([total.exposure for total in totals])
    events = np.hstack([total.events for total in totals])

    chosen = cutoffs.index(cutoff)
    fit = mean_time(exposure[chosen], events[chosen], resamples)
    times, counts = exposure.sum(axis=1), events.sum(axis=1)
    intervals = sum(total.finished for total in totals)
    time, count = float(times[cutoffs.index(usual)]), int(counts[cutoffs.index(usual)])
    bias = step_bias(model, dt, time / max(count, 1), usual, count / max(intervals, 1))
    doubts = [bias.warning(dt), _tail_warning(cutoffs[chosen:], times[chosen:], counts[chosen:])]
    for doubt in filter(None, doubts):
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    sums = zip(cutoffs, times.tolist(), counts.tolist(), strict=True)
    return Turnaround(
        turnaround_time=fit.value,
        ci_low=fit.low,
        ci_high=fit.high,
        n_tail=fit.events,
        n_intervals=intervals,
        cutoff=cutoff,
        ci_method=fit.method,
        total_time=math.fsum(run.time for run in runs),
        by_cutoff=tuple(
            (at, time / n if n else math.nan, n) for at, time, n in sums if at in reported
        ),
        step_bias=bias.share,
        warnings=tuple(filter(None, doubts)),
    )
