"""Infer τ from many synthetic experiments of one kind."""

from velalign.pipeline.job import Job
from velalign.tracks import synthetic


def main(job: Job) -> None:
    """Write a row for each experiment."""
    seeds = range(1, job.params.experiments + 1)
    job.write(trials=synthetic.trials(seeds=seeds, **job.params.case))
