"""One continuous trace of θ, for Figure 3."""

from velalign import storage
from velalign.paper.tables import single_path
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    tau = storage.read_run(job.runs[0]).model.tau
    job.write(trace=single_path(job.runs[0], "theta").round({"theta": 4}).assign(tau=tau))
