"""Studies, as Snakemake makes them."""

import numpy as np
import pytest
import yaml
from pandas.testing import assert_frame_equal
from PIL import Image
from working_copy import REPOSITORY, SMALL_SWEEP

from velalign import Model, measure


def meets_its_theory(rows, name):
    width = rows[f"{name}_ci_high"] - rows[f"{name}_ci_low"]
    return (abs(rows[name] - rows[f"{name}_theory"]) < width).all()


def test_results_do_not_depend_on_the_cores(fresh, finished):
    assert_frame_equal(fresh.sweep("--cores", "1"), finished.table("sweep"), check_exact=True)


def test_too_few_turnarounds_give_a_bound_and_the_time_needed(fresh):
    fresh.configure(tau=[0.05, 0.5], kappa=0, width=0.001, time=2000, seeds=1)
    fresh.run("sweep", "--cores", "2")
    rows = fresh.table("sweep").set_index(["tau", "width"])
    bound, measured = rows.loc[0.05, 0.001], rows.loc[0.5, 0.001]
    assert (bound["turnaround_time_status"], bound["n_tail"]) == ("lower bound", 0)
    assert measured["turnaround_time_status"] == "measured"
    assert 0 < bound["turnaround_time_ci_low"] < 2000 < bound["time_needed"] / 1e4


def test_the_smallest_grid_is_drawn_and_an_empty_one_is_left_out(fresh):
    fresh.configure(kappa=[])
    assert fresh.planned("sweep") == {}
    fresh.configure(tau=0.5, kappa=0)
    fresh.run("sweep", "--cores", "2")
    assert (fresh.folder / "figures/sweep.png").exists()
    assert len(fresh.table("sweep")) == 1


def test_a_study_is_a_target_unless_a_rule_has_its_name(fresh):
    names = ("=SUM(A1)", "paper", "mine")
    sweeps = {name: {"tau": 1, "seeds": [*range(count + 1)]} for count, name in enumerate(names)}
    fresh.write("config/params.yaml", yaml.safe_dump({"sweeps": sweeps}))
    fresh.write("Snakefile", '\nrule mine:\n    input: "results/tables/sweeps/paper.csv"\n', "a")
    jobs = [fresh.planned(target)["simulate"] for target in ("=SUM(A1)", "sweeps.paper", "mine")]
    assert jobs == [1, 2, 2]


def test_a_large_grid_is_planned_and_printed(fresh):
    fresh.configure(tau={"from": 0.1, "to": 5, "count": 50}, kappa=list(range(1, 51)))
    assert fresh.planned("sweep")["simulate"] == 5000
    fresh.configure(tau=[1, 5])
    assert "Sweep: tau [1, 5], kappa [10], law" in fresh.run("sweep", "--dry-run")


def test_a_bad_overlay_stops_the_run_before_any_job(fresh):
    (fresh.folder / "mine.yaml").write_text("sweep:\n  tau: 0.3\n  tau: 0.4\n")
    assert "sweep.tau" in fresh.run("--cores", "1", "--configfile", "mine.yaml", fails=True)
    assert "sweep.dt" in fresh.run("--cores", "1", "--config", "sweep={dt: 0.1}", fails=True)
    assert not (fresh.folder / "results").exists()


def test_named_sweeps_share_runs_and_keep_their_own_files(copy):
    shared = SMALL_SWEEP | {"tau": 0.5}
    sweeps = {"closed": shared | {"ends": [False, True], "length": 6, "seeds": [1, 2]}}
    sweeps["more"] = shared | {"observables": ["diffusivity", "msd", "angles"]}
    copy.write("mine.yaml", yaml.safe_dump({"sweeps": sweeps}))
    output = copy.run("sweep", "--cores", "2", "--configfile", "mine.yaml")
    # The closed channel's two seeds, and the MSD's closely sampled run.
    assert len(list((copy.folder / "results/runs").iterdir())) == 4 + 2 + 1
    assert "1 of 2 points in results/tables/sweeps/closed.csv have a warning" in output
    assert "the tail is not exponential" in output

    rows = copy.table("sweeps/closed").set_index("ends")
    assert rows.loc[False, "turnaround_time"] == copy.table("sweep")["turnaround_time"].iloc[1]
    assert rows["length"].fillna(0).to_dict() == {False: 0, True: 6}
    assert rows["turnaround_time_theory"].notna().to_dict() == {False: True, True: False}
    assert meets_its_theory(copy.table("sweeps/more"), "diffusivity")
    for name, value, error in (
        ("msd", "msd_along", "msd_along_error"),
        ("angles", "density", "error"),
    ):
        curve = copy.table(f"sweeps/more_{name}")
        assert (abs(curve[value] - curve["theory"]) < 5 * curve[error]).all()
        assert (copy.folder / f"figures/sweeps/more_{name}.pdf").exists()


def test_an_error_takes_the_place_of_time_and_dt(fresh):
    fresh.configure(tau=[0.06, 0.5], kappa=100, error=0.1, time=1, dt=0.1)
    rows = fresh.sweep()
    assert not list(fresh.folder.glob("results/runs/*"))
    assert (rows["turnaround_time_ci_high"] <= 1.1 * rows["turnaround_time"]).all()
    assert meets_its_theory(rows, "turnaround_time")
    alone = measure(Model(tau=0.06, kappa=100), error=0.1, seed=1)
    assert rows["turnaround_time"][0] == pytest.approx(alone.turnaround_time, rel=1e-11)


@pytest.mark.slow
def test_the_dumbbell_example_works_in_an_init_folder(fresh):
    example = REPOSITORY / "examples/dumbbell.yaml"
    fresh.write("brief.yaml", "sweeps: {dumbbell: {tau: [0.3, 3], time: 2e4}}")
    fresh.run("dumbbell", "--cores", "2", "--configfile", str(example), "brief.yaml")
    assert not (fresh.folder / "results/tables/sweep.csv").exists()
    large = fresh.table("sweeps/dumbbell_regions").query("region == 'large'").set_index("tau")
    assert 0.5 < large.loc[0.3, "ci_low"] < large.loc[0.3, "ci_high"] < 0.7
    assert large.loc[0.3, "hop_rate_ci_low"] > large.loc[3, "hop_rate_ci_high"]
    assert "turnaround_time" not in fresh.table("sweeps/dumbbell")
    for name in ("occupancy", "regions"):
        assert (fresh.folder / f"figures/sweeps/dumbbell_{name}.png").exists()


@pytest.mark.slow
def test_a_parameter_is_an_axis_and_an_edit_reruns_only_its_own_points(fresh):
    def configure(torque, grey):
        mask = np.zeros((40, 40), np.uint8)
        mask[5:grey, 5:35] = 255
        Image.fromarray(mask).save(fresh.folder / "my mask.png")
        brief = {"tau": 0.3, "seeds": 1, "time": 2e4, "dt": "auto"}
        biased = {"kappa": 0, "torque": torque, "parameters": {"b": [-1, 0, 1]}}
        masked = {"geometry": "shape", "shape": "my mask.png", "pixel_size": 0.1, "time": 100}
        sweeps = {"biased": brief | biased | {"observables": "drift"}, "masked": brief | masked}
        fresh.write("config/params.yaml", yaml.safe_dump({"sweeps": sweeps}))

    configure("-b*cos(theta)", 35)
    fresh.run("sweep", "--cores", "2")
    drift = fresh.table("sweeps/biased")
    assert drift["drift_theory"].tolist() == pytest.approx([0.44639, 0, -0.44639], abs=1e-5)
    assert meets_its_theory(drift, "drift")
    assert drift["torque"][0] == "'-b*cos(theta)"  # which a spreadsheet will not run
    times = fresh.table("sweeps/biased").set_index("b")
    assert times["turnaround_time_status"].tolist() == ["two times", "measured", "two times"]
    assert times.loc[-1, "turnaround_up_ci_low"] > times.loc[-1, "turnaround_down_ci_high"]

    configure("-b*cos(theta)", 30)
    planned = fresh.planned("sweep")
    assert (planned.get("simulate"), planned["simulate_2d"]) == (None, 1)
    configure("b*cos(theta)", 35)
    planned = fresh.planned("sweep")
    assert (planned["simulate"], planned.get("simulate_2d")) == (3, None)
