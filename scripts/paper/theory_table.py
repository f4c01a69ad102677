"""The strong-confinement times, at the simulated τ and between them."""

from velalign.paper.tables import strong_theory
from velalign.pipeline.job import Job

SMALL_TAUS = 0.01, 0.02  # for the limit τ → 0, which no simulation reaches


def main(job: Job) -> None:
    job.write(theory=strong_theory(job.params.tau, also=SMALL_TAUS))
