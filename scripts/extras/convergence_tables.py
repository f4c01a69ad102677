"""Extrapolate the turnaround time to Δt = 0 at each κ, and those results to κ = ∞."""

import math

import numpy as np
import pandas as pd

from velalign.analysis.uncertainty import fit_line
from velalign.model import Model
from velalign.observables.turnaround import exact_time
from velalign.paper.turnaround_tables import standard_error, turnaround_rows
from velalign.pipeline.job import Job
from velalign.theory.strong import tail_time


def main(job: Job) -> None:
    points = turnaround_rows(job.input.fits)
    tau = points["tau"].iloc[0]
    rows = []
    for kappa, group in points.groupby("kappa"):
        # Crossings missed between steps lengthen the time in proportion to √Δt.
        line = fit_line(np.sqrt(group["dt"]), group["turnaround_time"], standard_error(group))
        theory = exact_time(Model(tau=tau, kappa=kappa))
        rows.append([tau, kappa, line.intercept, line.intercept_error, line.slope, theory])
    names = ["tau", "kappa", "extrapolated", "error", "slope_in_sqrt_dt", "theory"]
    limits = pd.DataFrame(rows, columns=names)

    # A finite κ lowers the barrier, and so the logarithm of the time, by about a multiple of 1/κ.
    times = limits["extrapolated"]
    line = fit_line(1 / limits["kappa"], np.log(times), limits["error"] / times)
    limit = math.exp(line.intercept)
    limits.loc[len(limits)] = [
        tau,
        math.inf,
        limit,
        limit * line.intercept_error,
        math.nan,
        tail_time(tau),
    ]

    kappas = points["kappa"].min() / np.linspace(0, 1, 16)[1:]
    curve = [(kappa, exact_time(Model(tau=tau, kappa=kappa))) for kappa in kappas]
    job.write(
        points=points,
        limits=limits,
        theory=pd.DataFrame([(math.inf, tail_time(tau)), *curve], columns=["kappa", "tail_time"]),
    )
