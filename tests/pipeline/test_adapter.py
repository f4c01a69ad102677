import asyncio
import heapq
from types import SimpleNamespace

import numpy as np
import pytest

from velalign.pipeline import adapter


@pytest.mark.parametrize("seed", range(5))
def test_timers_neither_pile_up_nor_die_out(monkeypatch, seed):
    rng, clock, pending = np.random.default_rng(seed), SimpleNamespace(now=0.0), []
    monkeypatch.setattr(adapter, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def start(_scheduler, delay):
        heapq.heappush(pending, clock.now + delay + rng.uniform(-0.02, 0.02))

    pending_until = {}
    for job_end in rng.exponential(0.7, 300).cumsum():
        heapq.heappush(pending, job_end)
        while pending[0] <= job_end:  # the scheduler asks for a timer whenever it wakes
            clock.now = heapq.heappop(pending)
            adapter.set_timer(pending_until, start, None, 1)
        assert 1 <= len(pending) <= 3


def test_sacct_is_understood_in_its_own_words_and_squeue_answers_if_it_fails():
    answers = {
        "sacct": {"1": "CANCELLED by 1000", "2": "PREEMPTED", "3": "TIMEOUT", "4": "REQUEUED"},
        "squeue": {"1": "COMPLETED"},
    }

    async def query(command, _logger):
        assert command.endswith("--name mine")
        return answers.get(command.split()[0]), None

    def states():
        return asyncio.run(adapter.slurm_states(query, "sacct -X --name mine", None))[0]

    assert states() == {"1": "CANCELLED", "2": "CANCELLED", "3": "TIMEOUT", "4": "REQUEUED"}
    del answers["sacct"]
    assert states() == {"1": "COMPLETED"}
    answers.clear()
    assert states() == {}  # and not None, at which the plugin forgets every job
