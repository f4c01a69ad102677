"""The turnaround time of simulated runs."""

import math
from dataclasses import dataclass

import numpy as np

from velalign import storage
from velalign.analysis.pooling import Runs, pooled
from velalign.analysis.tail import TailTotals, default_cutoff
from velalign.analysis.uncertainty import mean_time
from velalign.errors import InputError, positive, whole

# Every fit is repeated at these, to show whether its result depends on the cutoff.
CHECK_CUTOFFS = (0.03, 0.1, 0.3, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0)
MAX_RESAMPLES = 1_000_000


@dataclass(frozen=True)
class Turnaround:
    """The decay time of the tail of the intervals between sign changes of sin θ, in units of P.

    `n_tail` of the `n_intervals` finished intervals ended beyond `cutoff`. If none did,
    `turnaround_time` is NaN and `ci_low` is a lower bound. `ci_method` says how the 95% interval
    was found. `by_cutoff` holds (cutoff, turnaround time, n_tail) for a range of cutoffs.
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


def turnaround(folders: Runs, *, cutoff: float | None = None, resamples: int = 2000) -> Turnaround:
    """Fit one run, or several that differ only in seed. The default cutoff follows the model."""
    resamples = whole(resamples, "resamples", 100, MAX_RESAMPLES)
    sources, runs = zip(*pooled(folders), strict=True)
    if (cells := runs[0].model.cells) > 1:
        raise InputError(f"{sources[0]} holds {cells} cells; this fit is for single cells")
    cutoff = default_cutoff(runs[0].model) if cutoff is None else positive(cutoff, "cutoff")
    cutoffs = sorted({cutoff, *CHECK_CUTOFFS})

    totals = []
    for source, run in zip(sources, runs, strict=True):
        totals.append(TailTotals(cutoffs, run.n_replicas, run.dt))
        for batch in storage.interval_batches(source):
            totals[-1].add(**batch)
    exposure = np.hstack([total.exposure for total in totals])
    events = np.hstack([total.events for total in totals])

    chosen = cutoffs.index(cutoff)
    fit = mean_time(exposure[chosen], events[chosen], resamples)
    sums = zip(cutoffs, exposure.sum(axis=1).tolist(), events.sum(axis=1).tolist(), strict=True)
    return Turnaround(
        turnaround_time=fit.value,
        ci_low=fit.low,
        ci_high=fit.high,
        n_tail=fit.events,
        n_intervals=sum(total.finished for total in totals),
        cutoff=cutoff,
        ci_method=fit.method,
        total_time=math.fsum(run.time for run in runs),
        by_cutoff=tuple((at, time / n if n else math.nan, n) for at, time, n in sums),
    )
