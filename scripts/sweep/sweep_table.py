"""A row for each point of a sweep, its fits at other cutoffs, and the theory between the points."""

import warnings

import pandas as pd

from velalign.analysis.step_bias import WARN_ABOVE
from velalign.base.errors import AccuracyWarning
from velalign.model import Model
from velalign.pipeline.job import Job
from velalign.pipeline.tables import cutoff_rows, turnaround_rows
from velalign.theory.curves import theory_curves


def warn_once(job: Job, rows: pd.DataFrame) -> None:
    """One line for each kind of doubt, however many points share it."""
    key, doubts = job.params.key, rows["warning"].astype(str)
    biased, bounds = doubts.str.contains("time step dt"), rows["status"] == "lower bound"
    worst = max(rows["step_bias"][biased], key=abs, default=0)
    bias = f"may be off by over {WARN_ABOVE:.0%} from the time step (up to {worst:+.0%})"
    for affected, problem in (
        (bounds, f"gave only a lower bound; raise {key}.time, or set {key}.error"),
        (biased, f"{bias}; lower {key}.dt, or set {key}.error"),
        (doubts.str.contains("not exponential"), "have a tail that is not exponential"),
    ):
        if affected.any():
            message = f"{job.output.points}: {affected.sum()} of {len(rows)} points {problem}"
            warnings.warn(message, AccuracyWarning, stacklevel=1)


def main(job: Job) -> None:
    models, observables = (
        [Model(**settings) for settings in job.params.models],
        job.params.observables,
    )
    rows = turnaround_rows(job.input.points, models)
    theory = theory_curves(
        models, with_diffusivity="diffusivity" in observables, with_drift="drift" in observables
    )
    job.write(points=rows, cutoffs=cutoff_rows(job.input.points), theory=theory)
    warn_once(job, rows)
