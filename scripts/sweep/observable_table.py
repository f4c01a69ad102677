"""One observable at each point of a sweep, beside its theory."""

import math

import pandas as pd

from velalign import storage
from velalign.model import points
from velalign.pipeline.job import Job
from velalign.pipeline.observables import OBSERVABLES, SweepPoint
from velalign.pipeline.tables import by_model


def main(job: Job) -> None:
    rows_of, own_columns = OBSERVABLES[job.params.observable]
    runs = by_model(file.parent for file in job.input.runs)
    close = by_model(file.parent for file in job.input.close)
    turnarounds = job.read("points")
    times = turnarounds["theory"].fillna(turnarounds["turnaround_time"])
    if "turnaround_up" in turnarounds:
        # The velocity forgets itself at the mean of the two directions' rates.
        rates = 1 / turnarounds[["turnaround_up", "turnaround_down"]]
        times = times.fillna(2 / rates.sum(axis=1))
    times[turnarounds["status"] == "no turnaround"] = 0.0

    rows, further = [], points.further_columns(runs)
    for index, (model, folders) in enumerate(runs.items()):
        time = times.fillna(math.inf)[index]
        options = job.params.replicas, dict(job.params.regions)
        table = rows_of(SweepPoint(model, folders, close.get(model, []), time, *options))
        settings = points.columns(model, further) | {"dt": storage.read_run(folders[0]).dt}
        rows += [{"point": index} | settings | row for row in table.to_dict("records")]
    # In the table of angles, `density` is p(θ).
    further = [name for name in further if name not in own_columns]
    columns = ["confinement", *points.ONE_CELL, *further, "dt", *own_columns, "theory"]
    job.write(points=pd.DataFrame(rows, columns=columns))
