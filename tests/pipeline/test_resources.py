"""What jobs ask of a queue, and of the cores of one machine."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from velalign.pipeline import resources
from velalign.pipeline.config.cluster import Cluster
from velalign.pipeline.resources import Workload

workloads = st.builds(Workload, st.floats(0.1, 1e7), st.just(600), st.integers(1, 64))
clusters = st.builds(Cluster, max_minutes=st.integers(1, 10_000), max_threads=st.integers(1, 64))


@given(workloads, clusters, st.integers(1, 50))
def test_no_request_exceeds_the_limits(work, cluster, attempt):
    threads = resources.queued_threads(work, cluster)
    minutes = resources.minutes(work, cluster, threads, attempt)
    assert 1 <= threads <= min(cluster.max_threads, work.useful_threads)
    assert 1 <= minutes <= cluster.max_minutes / resources.batch_size(work, cluster)


@given(workloads, clusters)
def test_a_request_is_near_the_estimate(work, cluster):
    threads = resources.queued_threads(work, cluster)
    minutes, estimate = resources.minutes(work, cluster, threads, 1), work.seconds / threads / 60
    assert min(estimate, cluster.max_minutes) <= minutes <= 2 * estimate + 5


@pytest.mark.parametrize(
    ("seconds", "cores", "threads"),
    [
        ([100], 8, [8]),
        ([100, 100], 2, [1, 1]),
        ([100, 100, 100], 8, [2, 2, 2]),
        ([1000, 10, 10], 2, [2, 1, 1]),
        ([100] * 20, 8, [1] * 20),
        ([1], 8, [1]),
        ([100], 64, [16]),
    ],
)
def test_threads_go_to_the_jobs_that_would_finish_last(seconds, cores, threads):
    jobs = [Workload(each, 600, 16) for each in seconds]
    assert [resources.local_threads(job, sum(seconds), cores) for job in jobs] == threads
