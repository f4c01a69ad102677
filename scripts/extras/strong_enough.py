"""The κ or w at which the exact tail time comes within 10% of that of strong confinement."""

import math

import numpy as np
import pandas as pd

from velalign.model import Model
from velalign.observables.turnaround import exact_time
from velalign.paper.tables import NEAR_STRONG
from velalign.pipeline.job import Job
from velalign.theory import strong


def main(job: Job) -> None:
    axis = "kappa" if hasattr(job.params, "kappa") else "width"
    given = getattr(job.params, axis)
    values = np.unique([*given, *np.geomspace(given[0], given[-1], 32)[1:-1]])
    needed = []
    for tau in job.params.tau:
        times = [exact_time(Model(tau=tau, **{axis: value})) for value in values]
        rising = pd.Series(times, np.log(values), float).dropna().sort_values()
        limit = strong.tail_time(tau)
        crossing = math.nan
        if len(rising):
            crossing = np.exp(np.interp(NEAR_STRONG * limit, rising, rising.index, np.nan, np.nan))
        needed.append(
            {"tau": tau, "strong_tail_time": limit, f"{axis}_within_10_percent": crossing}
        )
    job.write(needed=pd.DataFrame(needed))
