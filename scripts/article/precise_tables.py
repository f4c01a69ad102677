"""The measurements that decide the verdicts on the turnaround time."""

from velalign.paper.turnaround_tables import turnaround_rows
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    job.write(
        precise=turnaround_rows([*job.input.trap, *job.input.walls]),
        potentials=turnaround_rows([*job.input.strong_trap, *job.input.strong_walls]),
    )
