"""The barrier that the turnaround times show, under each alignment law."""

import numpy as np
import pandas as pd

from velalign.analysis.uncertainty import fit_line
from velalign.model import LAWS
from velalign.paper.turnaround_tables import standard_error
from velalign.pipeline.job import Job
from velalign.plotting.marks import of_number
from velalign.theory import strong

DEEP_WELL_TAU = 0.2


def barrier(law: str, points: pd.DataFrame) -> dict[str, object]:
    """Fit T = A(τ) exp(B/τ) for B, with the prefactor A of steepest descent."""
    deep = points[points["tau"] <= DEEP_WELL_TAU]
    taus = deep["tau"]
    times = deep["turnaround_time"]
    log_prefactor = [
        np.log(strong.steepest_descent(tau, law=law)) - strong.barrier(tau, law=law) for tau in taus
    ]
    line = fit_line(1 / taus, np.log(times) - log_prefactor, standard_error(deep) / times)
    return {
        "law": law,
        "barrier": line.slope,
        "error": line.slope_error,
        "theory": strong.barrier(1.0, law=law),
    }


def main(job: Job) -> None:
    points = of_number(job.read("points"), "turnaround_time")
    barriers = [barrier(law, group) for law, group in points.groupby("law") if law in LAWS]
    job.write(barriers=pd.DataFrame(barriers, columns=["law", "barrier", "error", "theory"]))
