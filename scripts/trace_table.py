"""One continuous trace of θ, for Figure 3."""

from velalign import storage
from velalign.pipeline.job import Job, run
from velalign.pipeline.tables import single_path


def main(job: Job) -> None:
    tau = storage.read_run(job.runs[0]).model.tau
    job.write(single_path(job.runs[0], "theta").round({"theta": 4}).assign(tau=tau))


if __name__ == "__main__":
    run(main)
