"""The measurements that decide the verdicts on the turnaround time."""

from velalign.pipeline.job import Job
from velalign.pipeline.tables import turnaround_rows


def main(job: Job) -> None:
    job.write(
        precise=turnaround_rows([*job.input.trap, *job.input.walls]),
        potentials=turnaround_rows([*job.input.strong_trap, *job.input.strong_walls]),
    )
