"""A row for each fitted point, and the same fits at other cutoffs."""

from velalign.pipeline.job import Job, run
from velalign.pipeline.tables import cutoff_rows, turnaround_rows


def main(job: Job) -> None:
    job.write(turnaround_rows(job.fits, job.settings.get("min_events", 1)), cutoff_rows(job.fits))


if __name__ == "__main__":
    run(main)
