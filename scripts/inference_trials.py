"""Infer τ from many synthetic experiments of one kind."""

from velalign import synthetic
from velalign.pipeline.job import Job, run


def main(job: Job) -> None:
    seeds = range(1, job.settings["experiments"] + 1)
    job.write(synthetic.trials(seeds=seeds, **job.settings["case"]))


if __name__ == "__main__":
    run(main)
