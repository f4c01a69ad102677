"""One cell's path, with its velocity, for Figure 1."""

from velalign import storage
from velalign.model.velocity import STATE, velocities
from velalign.paper.tables import single_path
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    model = storage.read_run(job.runs[0]).model
    path = single_path(job.runs[0], *STATE)
    velocity = velocities(model, {name: path[name].to_numpy() for name in STATE})
    path = path.drop(columns="speed").assign(vx=velocity.real, vy=velocity.imag)
    path["y"] -= path["y"].iloc[0]
    job.write(path=path.assign(tau=model.tau, kappa=model.kappa))
