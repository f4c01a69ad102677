import heapq
from types import SimpleNamespace

import numpy as np
import pytest

from velalign.pipeline import timers


@pytest.mark.parametrize("seed", range(5))
def test_timers_neither_pile_up_nor_die_out(monkeypatch, seed):
    rng, clock, pending = np.random.default_rng(seed), SimpleNamespace(now=0.0), []
    monkeypatch.setattr(timers, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def set_timer(delay):
        heapq.heappush(pending, clock.now + delay + rng.uniform(-0.02, 0.02))

    scheduler = SimpleNamespace(_schedule_reevalutation=set_timer)
    timers.limit_timers(scheduler)
    for job_end in rng.exponential(0.7, 300).cumsum():
        heapq.heappush(pending, job_end)
        while pending[0] <= job_end:  # the scheduler asks for a timer whenever it wakes
            clock.now = heapq.heappop(pending)
            scheduler._schedule_reevalutation(1)
        assert 1 <= len(pending) <= 3


@pytest.mark.parametrize(
    "members",
    [{}, {"_schedule_reevalutation": 3}, {"_schedule_reevalutation": lambda delay, why: None}],
)
def test_a_scheduler_that_has_changed_is_left_alone(members):
    scheduler = SimpleNamespace(**members)
    timers.limit_timers(scheduler)
    assert vars(scheduler) == members
