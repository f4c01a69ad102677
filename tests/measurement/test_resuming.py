"""A measurement gives the same numbers however it is stopped, and on any number of threads."""

import os
import signal

import pytest

from velalign import Model, measure
from velalign.measurement import estimate, population
from velalign.measurement.groups import pilots, samplers, walkers
from velalign.simulation import checkpoint, threads

pytestmark = pytest.mark.slow
FIVE = Model(tau=0.2, geometry="disc", cells=5, radius=0.3, density=0.75, kappa_cell=30)
REQUESTS = {
    "one cell": (Model(tau=0.2, kappa=30), {"error": 0.1, "seed": 41}),
    "counting": (Model(tau=0.5, cells=5, density=0.5, kappa=30), {"error": 0.25, "seed": 41}),
    "the ensemble": (FIVE, {"error": 0.25, "dt": 0.004, "seed": 41}),
}


@pytest.fixture(autouse=True)
def small_slices(monkeypatch):
    """So that a stop falls inside a task, between looks and within a block of steps."""
    monkeypatch.setattr(population, "LONGEST_CALL", 9_000)
    monkeypatch.setattr(walkers, "LONGEST_CALL", 200_001)
    monkeypatch.setattr(samplers, "MOST_CELLS_IN_A_POPULATION", 500)
    monkeypatch.setattr(threads, "available_cores", lambda: 3)
    monkeypatch.setattr(pilots, "PLAIN_PREFERRED", 1)


@pytest.fixture(autouse=True)
def own_checkpoints(monkeypatch, tmp_path):
    """Other workers' measurements come and go in the cache that holds the kernels."""
    monkeypatch.setattr(estimate, "cache_folder", lambda: tmp_path)


def left_behind():
    return list(estimate.cache_folder().glob("measurement-*/checkpoint"))


def ctrl_c_after(slices, shown):
    def progress(fraction):
        shown.append(fraction)
        if len(shown) == slices:
            os.kill(os.getpid(), signal.SIGINT)

    return progress


@pytest.mark.filterwarnings("ignore::velalign.AccuracyWarning")
@pytest.mark.parametrize("kind", REQUESTS)
def test_a_measurement_that_is_stopped_again_and_again_keeps_its_numbers(kind):
    (model, options), whole = REQUESTS[kind], []
    unbroken = measure(model, **options, threads=1, progress=whole.append)
    assert (unbroken.method == "direct simulation") == (kind == "counting")
    slices = 0
    for count in (3, 1, 2, 3, 1):
        shown = []
        with pytest.raises(KeyboardInterrupt):
            measure(model, **options, threads=count, progress=ctrl_c_after(len(whole) // 7, shown))
        slices += len(shown)
        (kept,) = left_behind()
    shown = []
    resumed = measure(model, **options, threads=2, progress=shown.append)
    assert repr(resumed) == repr(unbroken)
    assert slices + len(shown) == len(whole)  # none was done twice
    assert not kept.parent.exists()


def test_a_kill_costs_only_the_work_since_the_last_checkpoint_and_damage_all(monkeypatch):
    model, options = REQUESTS["one cell"][0], {"error": 0.1, "seed": 42, "threads": 1}
    unbroken = measure(model, **options)
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN", 0)
    monkeypatch.setattr(checkpoint, "LARGEST_SHARE", 1e9)

    def kill_at(slices):
        shown = []

        def progress(fraction):
            shown.append(fraction)
            if len(shown) == slices:
                raise MemoryError

        with pytest.raises(MemoryError):
            measure(model, **options, progress=progress)

    kill_at(5)
    kill_at(6)
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN", 60)
    (kept,) = left_behind()
    saved = kept.read_bytes()
    assert measure(model, **options) == unbroken
    kept.parent.mkdir()
    kept.write_bytes(saved[:-9])
    with pytest.warns(UserWarning, match="is damaged"):
        assert measure(model, **options) == unbroken
