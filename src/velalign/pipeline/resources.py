"""What a simulation or a measurement asks of a machine or a queue, from its estimated cost."""

import math
from typing import NamedTuple

from velalign.pipeline.config.cluster import Cluster

MARGIN = 1.5  # running out of time is cheap: the job goes on when resubmitted
MINUTES_TO_START = 3
SHORT_SECONDS = 30.0
SHORT_JOBS_IN_A_BATCH = 25
SECONDS_PER_THREAD = 1800.0  # a queue starts small jobs sooner, so only long ones ask for more
LEAST_SECONDS_TO_SHARE = 3.0


class Workload(NamedTuple):
    """One job: its CPU seconds on one core, its memory, and the most threads that it can use."""

    seconds: float
    memory_mb: int
    useful_threads: int


def batch_size(work: Workload, cluster: Cluster) -> int:
    """How many jobs like this one go to the queue together, to run in turn on one core."""
    if work.seconds > SHORT_SECONDS:
        return 1
    return min(SHORT_JOBS_IN_A_BATCH, cluster.max_minutes)


def queued_threads(work: Workload, cluster: Cluster) -> int:
    """The cores to ask of a queue. It depends on the job alone, so that the node finds the same."""
    wanted = math.ceil(work.seconds / SECONDS_PER_THREAD)
    return max(1, min(wanted, work.useful_threads, cluster.max_threads))


def local_threads(work: Workload, total_seconds: float, cores: int) -> int:
    """The job's share of the `cores`, when `total_seconds` of work are due, its own included.

    With many jobs that is one thread each, which is the most efficient. More go only to a job
    that would otherwise still be running when the rest have finished.
    """
    if work.seconds < LEAST_SECONDS_TO_SHARE:
        return 1
    share = work.seconds / max(total_seconds, work.seconds)
    if share > 2 / 3:
        share = 1.0
    return max(1, min(math.floor(cores * share + 1e-9), work.useful_threads))


def minutes(work: Workload, cluster: Cluster, threads: int, attempt: int) -> int:
    """The wall-clock time to ask for. A batch asks for the sum over its jobs."""
    if (batch := batch_size(work, cluster)) > 1:
        return min(attempt, cluster.max_minutes // batch)  # Snakemake counts in whole minutes
    expected = MINUTES_TO_START + math.ceil(MARGIN * work.seconds / threads / 60)
    return min(attempt * expected, cluster.max_minutes)
