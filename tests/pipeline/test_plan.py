import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from velalign import InputError, Model
from velalign.pipeline.config.loading import load_config
from velalign.pipeline.naming import folder_name, number_text
from velalign.pipeline.plan import WorkflowPlan


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan_of(**sections):
    return WorkflowPlan(load_config([], sections))


def test_lists_are_axes_and_the_seeds_of_a_point_share_its_time():
    plan = plan_of(simulation={"seeds": [3, 4]})
    files = plan.runs(tau=[0.3, 0.5], width=(1, 2), law="sine", time=800)
    runs = [plan.run_named[Path(file).parent.name] for file in files]
    expected = [(t, w, seed, 400) for t in (0.3, 0.5) for w in (1, 2) for seed in (3, 4)]
    assert [(run.model.tau, run.model.width, run.seed, run.time) for run in runs] == expected


def test_equal_runs_are_shared_however_they_are_asked_for():
    plan = plan_of()
    (fit,) = plan.fits("turnaround", tau=0.3, kappa=1000, time=1e6)
    assert plan.fits("sweep", model=[Model(tau=0.3)], time=1_000_000, seed=[1, 2]) == [fit]
    intervals = plan.runs("angles", tau=0.3, time=1e6, file="intervals")
    assert plan.intervals_of_fit[Path(fit).stem] == intervals
    assert plan.names_of_target["paper"] == plan.names_of_target["sweep"] == set(plan.run_named)


def test_a_name_shows_what_sets_a_run_apart():
    (file,) = plan_of().runs(tau=0.3, law="sine", ends=True, length=20, time=50, dt=5e-5, seed=7)
    expected = "tau0.3_kappa1000_seed7_law-sine_length20_ends_time50_dt5e-05_[0-9a-f]{12}"
    assert re.fullmatch(expected, Path(file).parent.name)


@pytest.mark.parametrize(
    ("section", "grid", "message"),
    [
        ("sweep", {"kappa": 1e4, "dt": 1e-4}, "^sweep.dt: unstable.*use dt = 2e-05"),
        ("msd", {"kappa": 1e4}, r"^simulation.dt \(in the runs of msd\): unstable"),
        ("trains", {"cells": 63, "length": 100}, "^trains.length: 63 cells.*100.8 or more"),
        ("turnaround", {"time": 6e4, "dt": 1e-12}, "^turnaround.trace_time: is over"),
        (
            "sweep",
            {"tau": range(1, 1001), "kappa": range(101)},
            "^sweep: the grid has 202,000 jobs",
        ),
        ("mine", {"tau": -1}, "^mine.tau: must be greater than 0"),
        ("", {"kapa": 1}, "kapa"),
        ("", {"geometry": "box", "cells": 4, "length": 9}, "^geometry: must be channel"),
    ],
)
def test_errors_name_the_key_that_holds_the_value(section, grid, message):
    with pytest.raises(InputError, match=message):
        plan_of().fits(section, **{"tau": 0.3, "time": 100, **grid})


@given(st.floats(allow_nan=False))
def test_numbers_in_names_read_back(value):
    assert float(number_text(value)) == value


@given(st.sets(st.text(min_size=1), max_size=8))
def test_any_name_becomes_its_own_safe_folder(names):
    folders = {folder_name(name).lower() for name in names}
    assert len(folders) == len(names)
    assert all(re.fullmatch(r"[\w-]+", folder) for folder in folders)
