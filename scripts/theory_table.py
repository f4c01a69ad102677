"""The strong-confinement times, at the simulated τ and between them."""

from velalign.pipeline.job import Job, run
from velalign.pipeline.tables import strong_theory

SMALL_TAU = 0.02  # for the limit τ → 0, which no simulation reaches


def main(job: Job) -> None:
    job.write(strong_theory(job.settings["tau"], also=[SMALL_TAU]))


if __name__ == "__main__":
    run(main)
