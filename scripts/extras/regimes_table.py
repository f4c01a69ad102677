"""Order and reversals of trains, with a row for each τ and seed."""

from velalign.paper.tables import train_summaries
from velalign.pipeline.job import Job


def main(job: Job) -> None:
    job.write(regimes=train_summaries(job.runs))
