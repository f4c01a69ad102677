"""The diffusivity, the MSD or p(θ) at each point of a sweep, beside its theory."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from velalign import storage
from velalign.analysis import dispersal
from velalign.analysis.observables import angle_distribution, msd
from velalign.analysis.uncertainty import mean_and_error
from velalign.model import DEFAULT_REPLICAS, Model, points
from velalign.pipeline.job import Job
from velalign.pipeline.tables import by_model
from velalign.theory import exact

BINS = 60
COLUMNS = {
    "diffusivity": [*dispersal.Diffusivity._fields, "status", "time_needed"],
    "msd": ["lag", "msd", "error", "msd_along", "msd_along_error", "replicas"],
    "angles": ["theta", "density", "error", "replicas"],
}


def diffusivity(model: Model, runs: list[Path], time: float, replicas: int) -> pd.DataFrame:
    if model.ends:
        return pd.DataFrame([{"status": "closed channel"}])
    found, theory = dispersal.diffusivity(runs, time), exact.diffusivity(model)
    row = found._asdict() | {"status": "measured", "theory": theory.value if theory else None}
    if math.isnan(found.diffusivity):
        needed = 2 * dispersal.SLOPE_TO * time * replicas * len(runs)
        row |= {"status": "lower bound", "time_needed": float(f"{needed:.2g}")}
    return pd.DataFrame([row])


def displacements(runs: list[Path], longest_lag: float | None = None) -> pd.DataFrame:
    table = msd(runs, longest_lag=longest_lag)
    along, error = mean_and_error(dispersal.msd_along(runs, table["lag"].to_numpy()))
    return table.assign(msd_along=along, msd_along_error=error)


def both_scales(model: Model, runs: list[Path], close: list[Path]) -> pd.DataFrame:
    table, run = displacements(close), storage.read_run(runs[0])
    if run.steps >= 2 * run.sample_steps:
        late = displacements(runs)
        table = pd.concat([table[table["lag"] < 0.99 * late["lag"].min()], late])
    return table.assign(theory=exact.msd_along(model, table["lag"].to_numpy()))


def angles(model: Model, runs: list[Path]) -> pd.DataFrame:
    theory = exact.angle_density(model, np.linspace(-math.pi, math.pi, BINS + 1))
    return angle_distribution(runs, bins=BINS).assign(theory=theory)


def main(job: Job) -> None:
    kind, turnarounds = job.params.observable, job.read("points")
    runs, close = (
        by_model(file.parent for file in files) for files in (job.input.runs, job.input.close)
    )
    times = turnarounds["theory"].fillna(turnarounds["turnaround_time"]).fillna(math.inf)
    columns, rows = ["confinement", *points.ONE_CELL, "dt", *COLUMNS[kind], "theory"], []
    for (model, folders), time in zip(runs.items(), times, strict=True):
        if kind == "diffusivity":
            table = diffusivity(model, folders, time, job.params.replicas or DEFAULT_REPLICAS)
        else:
            table = (
                both_scales(model, folders, close[model])
                if kind == "msd"
                else angles(model, folders)
            )
        point = points.columns(model) | {"dt": storage.read_run(folders[0]).dt}
        rows += table.assign(**point).to_dict("records")
    job.write(points=pd.DataFrame(rows, columns=columns))
