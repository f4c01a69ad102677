"""The turnaround time of stored runs."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from velalign import storage
from velalign.analysis.tail import TailTotals, default_cutoff
from velalign.analysis.uncertainty import mean_time
from velalign.errors import InputError, positive, whole
from velalign.model import Run

# Every fit is repeated at these, to show whether its result depends on the cutoff.
CHECK_CUTOFFS = (0.03, 0.1, 0.3, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0)
MAX_RESAMPLES = 1_000_000

Folder = str | os.PathLike[str]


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


def _poolable_runs(folders: list[Path]) -> list[Run]:
    if not folders:
        raise InputError("no runs given; give one or more folders that `velalign simulate` wrote")
    runs = [storage.read_run(folder) for folder in folders]
    seen: dict[int, Path] = {}
    for folder, run in zip(folders, runs, strict=True):
        if run.model.cells > 1:
            raise InputError(
                f"{folder} holds {run.model.cells} cells; this fit is for single cells"
            )
        first = {**vars(runs[0].model), "dt": runs[0].dt}
        for name, value in {**vars(run.model), "dt": run.dt}.items():
            if value != first[name]:
                raise InputError(
                    f"{folder} has {name} = {value} but {folders[0]} has {first[name]}; "
                    "pool only runs that differ in seed"
                )
        if run.seed in seen:
            raise InputError(
                f"{folder} and {seen[run.seed]} both have seed {run.seed}, so they repeat the same "
                "noise; leave one out"
            )
        seen[run.seed] = folder
    return runs


def turnaround(
    folders: Folder | Iterable[Folder], *, cutoff: float | None = None, resamples: int = 2000
) -> Turnaround:
    """Fit one run, or several that differ only in seed. The default cutoff follows the model."""
    given = [folders] if isinstance(folders, str | os.PathLike) else folders
    paths = [Path(folder) for folder in given]
    resamples = whole(resamples, "resamples", 100, MAX_RESAMPLES)
    runs = _poolable_runs(paths)
    cutoff = default_cutoff(runs[0].model) if cutoff is None else positive(cutoff, "cutoff")
    cutoffs = sorted({cutoff, *CHECK_CUTOFFS})

    totals = []
    for run, folder in sorted(zip(runs, paths, strict=True), key=lambda pair: pair[0].seed):
        totals.append(TailTotals(cutoffs, run.n_replicas, run.dt))
        for batch in storage.interval_batches(folder):
            totals[-1].add(**batch)
    exposure = np.hstack([total.exposure for total in totals])
    events = np.hstack([total.events for total in totals])

    chosen = cutoffs.index(cutoff)
    fit = mean_time(exposure[chosen], events[chosen], resamples)
    pooled = zip(cutoffs, exposure.sum(axis=1).tolist(), events.sum(axis=1).tolist(), strict=True)
    return Turnaround(
        turnaround_time=fit.value,
        ci_low=fit.low,
        ci_high=fit.high,
        n_tail=fit.events,
        n_intervals=sum(total.finished for total in totals),
        cutoff=cutoff,
        ci_method=fit.method,
        total_time=math.fsum(run.time for run in runs),
        by_cutoff=tuple((at, time / n if n else math.nan, n) for at, time, n in pooled),
    )
