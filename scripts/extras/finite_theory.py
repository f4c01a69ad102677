"""The exact tail time over κ or w, and where it comes within 10% of strong confinement."""

import math
from typing import Any

import numpy as np
import pandas as pd

from velalign.analysis.tail import default_cutoff
from velalign.base.errors import InputError
from velalign.model import Model
from velalign.paper.tables import NEAR_STRONG
from velalign.pipeline.job import Job
from velalign.pipeline.tables import tail_theory
from velalign.theory import finite, strong


def as_fitted(model: Model) -> float:
    """What a fit from the default cutoff measures, which in wide channels is not yet 1/λ."""
    across: dict[str, Any] = {"kappa": model.kappa, "width": model.width}
    try:
        return finite.fitted_tail_time(model.tau, default_cutoff(model), **across).value
    except InputError:
        return math.nan


def main(job: Job) -> None:
    axis = "kappa" if hasattr(job.params, "kappa") else "width"
    given = getattr(job.params, axis)
    values = np.unique([*given, *np.geomspace(given[0], given[-1], 32)[1:-1]])
    curves, needed = [], []
    for tau in job.params.tau:
        models = [Model(tau=tau, **{axis: value}) for value in values]
        curve = pd.DataFrame(map(tail_theory, models), columns=["tail_time", "tail_time_error"])
        curve.insert(0, axis, values)
        curve.insert(0, "tau", tau)
        if axis == "width":
            curve["fitted_tail_time"] = [as_fitted(model) for model in models]
        curves.append(curve)
        limit, rising = strong.tail_time(tau), curve.dropna().sort_values("tail_time")
        crossing = math.nan
        if len(rising):
            times, places = rising["tail_time"], np.log(rising[axis])
            crossing = math.exp(np.interp(NEAR_STRONG * limit, times, places, math.nan, math.nan))
        needed.append(
            {"tau": tau, "strong_tail_time": limit, f"{axis}_within_10_percent": crossing}
        )
    job.write(theory=pd.concat(curves), needed=pd.DataFrame(needed))
