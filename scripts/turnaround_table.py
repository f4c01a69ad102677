"""A row for each fitted point, and the same fits at other cutoffs."""

from velalign.paper.turnaround_tables import cutoff_rows, turnaround_rows
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    fits = [fit for grid in vars(job.input).values() for fit in grid]
    job.write(points=turnaround_rows(fits), cutoffs=cutoff_rows(fits))
