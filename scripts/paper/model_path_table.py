"""One cell's path, with its velocity, for Figure 1."""

import numpy as np

from velalign import storage
from velalign.pipeline.job import Job
from velalign.pipeline.tables import single_path


def main(job: Job) -> None:
    model = storage.read_run(job.runs[0]).model
    path = single_path(job.runs[0], "x", "y", "theta")
    path["y"] -= path["y"].iloc[0]
    path["vx"] = np.cos(path["theta"]) - model.kappa * path["x"]
    path["vy"] = np.sin(path["theta"])
    job.write(path=path.assign(tau=model.tau, kappa=model.kappa))
