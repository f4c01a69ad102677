"""Turnaround times with a fluctuating speed, and how often that speed is near zero."""

from scipy.special import ndtr

from velalign.pipeline.job import Job
from velalign.pipeline.tables import turnaround_rows

NEAR_ZERO = 0.1


def main(job: Job) -> None:
    points = turnaround_rows([*job.input.steady, *job.input.varying])
    # The reflected process has a normal distribution about 1, cut off at 0.
    spread = points["speed_spread"]
    slow = (ndtr((NEAR_ZERO - 1) / spread) - ndtr(-1 / spread)) / ndtr(1 / spread)
    job.write(points=points.assign(share_near_zero=slow))
