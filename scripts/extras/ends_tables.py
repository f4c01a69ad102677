"""The time that a cell spends at a closed end, and a short stretch of each run to look at."""

from pathlib import Path

import numpy as np
import pandas as pd

from velalign import storage
from velalign.analysis.switching import EndVisits
from velalign.analysis.uncertainty import mean_time
from velalign.model import Run
from velalign.pipeline.job import Job

SHOWN_TIME = 100.0


def time_at_end(folder: Path, sampled: Run) -> dict[str, float]:
    """From touching an end to being one radius clear of it. Unfinished visits count as exposure."""
    model = sampled.model
    assert model.length
    exposure = np.zeros(sampled.n_replicas)
    departures = np.zeros(sampled.n_replicas)
    for blocks in storage.replica_groups([folder], "y"):
        visits = EndVisits(model.length / 2 - model.radius, model.radius)
        for block in blocks:
            visits.add(block["y"])
        np.add.at(exposure, block["replica"], visits.samples * sampled.sample_steps * sampled.dt)
        np.add.at(departures, block["replica"], visits.departures)
    mean = mean_time(exposure, departures)
    return {
        "time_at_end": mean.value,
        "ci_low": mean.ci_low,
        "ci_high": mean.ci_high,
        "visits": int(departures.sum()),
    }


def first_replica(folder: Path) -> pd.DataFrame:
    block = next(storage.sample_blocks(folder, "time", "cell", "y"))
    kept = (block["replica"] == 0) & (block["time"] <= SHOWN_TIME)
    return pd.DataFrame({name: block[name][kept] for name in ("time", "cell", "y")}).round(3)


def main(job: Job) -> None:
    rows = []
    paths = []
    runs = [storage.read_run(folder) for folder in job.runs]
    stiffnesses = sorted({sampled.model.kappa_cell for sampled in runs})
    for folder, sampled in zip(job.runs, runs, strict=True):
        point = {
            name: getattr(sampled.model, name) for name in ("tau", "cells", "law", "kappa_cell")
        }
        rows.append(point | time_at_end(folder, sampled))
        if point["kappa_cell"] == stiffnesses[len(stiffnesses) // 2]:
            paths.append(first_replica(folder).assign(**point))
    job.write(visits=pd.DataFrame(rows), paths=pd.concat(paths))
