"""Turnaround times down to small τ, their theory, and where each confinement stops being strong."""

import math

import numpy as np
import pandas as pd

from velalign.observables.turnaround import exact_time
from velalign.paper.tables import NEAR_STRONG
from velalign.paper.turnaround_tables import turnaround_rows
from velalign.pipeline.job import Job
from velalign.pipeline.study_table import read_result
from velalign.theory import strong
from velalign.theory.curves import theory_curves

ACROSS = ["confinement", "kappa", "width"]


def with_strong_limit(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(strong_tail_time=table["tau"].map(strong.tail_time))


def smallest_strong_tau(curve: pd.DataFrame) -> float:
    """NaN if the curve does not cross the threshold."""
    curve = curve.dropna(subset="turnaround_time").sort_values("tau")
    share = curve["turnaround_time"] / curve["strong_tail_time"]
    if curve.empty:
        return math.nan
    # The shortfall of the logarithm is close to a power of τ.
    strength = -np.log(-np.log(share.clip(upper=0.999)))
    threshold = -math.log(-math.log(NEAR_STRONG))
    return math.exp(np.interp(threshold, strength, np.log(curve["tau"]), math.nan, math.nan))


def main(job: Job) -> None:
    files = [*job.input.trap, *job.input.walls]
    models = [model for model, _ in map(read_result, files)]
    theory = with_strong_limit(theory_curves(models, {"turnaround_time": exact_time}, ["tau"]))
    limits = theory.groupby(ACROSS, dropna=False).apply(smallest_strong_tau)
    job.write(
        points=with_strong_limit(turnaround_rows(files)),
        theory=theory,
        limits=limits.rename("tau_within_10_percent").reset_index(),
    )
