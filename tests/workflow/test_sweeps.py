"""The grid under `sweep:`."""

import pytest
from pandas.testing import assert_frame_equal


def test_results_do_not_depend_on_the_cores(fresh, finished):
    assert_frame_equal(fresh.sweep("--cores", "1"), finished.table("sweep"), check_exact=True)


def test_too_few_turnarounds_give_a_bound_and_the_time_needed(fresh):
    fresh.configure(tau=[0.05, 0.5], kappa=[0, 100], width=[0.001, 0.1], time=2000, seeds=1)
    fresh.run("sweep", "--cores", "2")
    rows = fresh.table("sweep").set_index(["tau", "width"])
    bound, measured = rows.loc[0.05, 0.001], rows.loc[0.5, 0.001]
    assert (bound["status"], bound["n_tail"], measured["status"]) == ("lower bound", 0, "measured")
    assert 0 < bound["ci_low"] < 2000 < bound["time_needed"] / 1e4


@pytest.mark.parametrize("grid", [{"kappa": []}, {"tau": 0.5, "kappa": 0}])
def test_the_smallest_grids_are_drawn(fresh, grid):
    fresh.configure(**grid)
    fresh.run("sweep", "--cores", "2")
    assert (fresh.folder / "figures/sweep.png").exists()
    assert len(fresh.table("sweep")) == (0 if grid["kappa"] == [] else 1)


def test_a_large_grid_is_planned_and_printed(fresh):
    fresh.configure(tau={"from": 0.1, "to": 5, "count": 50}, kappa=list(range(1, 51)))
    assert fresh.planned("sweep")["simulate"] == 5000
    fresh.configure(tau=[1, 5])
    assert "Sweep: tau [1, 5], kappa [10], width []" in fresh.run("sweep", "--dry-run")


def test_a_bad_overlay_stops_the_run_before_any_job(fresh):
    (fresh.folder / "mine.yaml").write_text("sweep:\n  tau: 0.3\n  tau: 0.4\n")
    assert "sweep.tau" in fresh.run("--cores", "1", "--configfile", "mine.yaml", fails=True)
    assert "sweep.dt" in fresh.run("--cores", "1", "--config", "sweep={dt: 0.1}", fails=True)
    assert not (fresh.folder / "results").exists()
