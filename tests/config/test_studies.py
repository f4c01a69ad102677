"""A study's points, its defaults, what it plans, and what it refuses."""

import warnings
from pathlib import Path

import pytest

from velalign import AccuracyWarning, InputError, Model, Run
from velalign.analysis.forecast import warn_of_bounds
from velalign.model.points import columns
from velalign.observables.turnaround import exact_time
from velalign.pipeline.config.loading import load_config
from velalign.pipeline.config.study import Study
from velalign.pipeline.plan import WorkflowPlan
from velalign.pipeline.studies import PlannedStudy, one_warning, plan_studies
from velalign.theory.curves import theory_curves


def planned(tmp_path, text, section="collective"):
    """The plan, and the study in it."""
    (tmp_path / "mine.yaml").write_text(f"{section}:\n  mine:\n    {text}\n")
    plan = WorkflowPlan(load_config([tmp_path / "mine.yaml"]))
    return plan, PlannedStudy(f"{section}.mine", plan.config.studies()[f"{section}.mine"], plan)


def runs_of(plan, files):
    return [plan.run_named[Path(file).parent.name] for file in files]


def requests_of(plan, study):
    return [plan.request_named[Path(file).stem] for file in study.sheets[0].results]


def test_single_values_mean_one_model_and_idle_settings_are_left_out():
    given = {"tau": 0.3, "kappa": 10, "law": "sine", "speed_time": 7, "length": 9, "kappa_cell": 3}
    assert Study(**given).points == [Model(tau=0.3, kappa=10, law="sine")]
    (closed,) = Study(**given, ends=True).points
    assert (columns(closed)["length"], columns(closed)["speed_time"]) == (9, None)


def test_only_a_named_sweep_falls_back_on_the_papers_trap():
    config = load_config([], {"sweeps": {"one": {"tau": 1}}})
    assert "sweep" not in config.studies()
    assert config.studies()["sweeps.one"].points == [Model(tau=1)]


@pytest.mark.parametrize(
    ("text", "error"), [("off", None), (None, None), ("2 %", 0.02), ("2e-2", 0.02)]
)
def test_spellings_of_the_error(text, error):
    assert Study(error=text).error == error


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"sweep": {"error": 2}}, "sweep.error.*write 0.02 for 2%"),
        ({"sweep": {"speed_spread": [0, 1e300]}}, "sweep.speed_spread.*beyond"),
        ({"sweep": {"observables": "mds"}}, "sweep.observables.*did you mean msd"),
        ({"sweep": {"observables": "psi6"}}, "sweep.observables.*psi6 does not apply.*6 cells"),
        ({"sweep": {"observables": "dwell_times"}}, "sweep.regions.*is needed for dwell_times"),
        ({"sweep": {"show": "msd"}}, "sweep.show.*list it under `observables`"),
        ({"sweep": {"averages": {"a": "ux"}}}, "sweep.averages.*`network`"),
        ({"sweep": {"averages": {"a": "z"}}}, "sweep.averages.*unknown name z"),
        ({"sweep": {"averages": {"a": "x +"}}}, "sweep.averages.a"),
        ({"sweep": {"averages": {"tau": "x"}}}, "sweep.averages.*tau is the name of a column"),
        ({"sweep": {"theory": {"drift": "x"}}}, "sweep.theory.drift.*unknown name x"),
        ({"sweep": {"kind": "small"}}, "sweep.kind.*`kinds`"),
        ({"sweeps": {"a": {"ends": True, "length": [1, 9]}}}, "sweeps.a.length.*cannot fit"),
    ],
)
def test_errors_name_the_key_and_the_fix(config, message):
    with pytest.raises(InputError, match=message):
        load_config([], config)


def test_a_point_beyond_reach_is_refused_before_any_job():
    config = load_config([], {"sweeps": {"a": {"tau": [0.03, 1], "error": 1e-3}}})
    with pytest.raises(
        InputError, match=r"^sweeps\.a\.max_cpu: at tau 0\.03, kappa 1000.*CPU time"
    ):
        PlannedStudy("sweeps.a", config.sweeps["a"], WorkflowPlan(config))


def test_bounds_are_foreseen():
    models = Study(tau=[0.05, 0.08, 0.15, 1], kappa=[1, 1000]).points
    with pytest.warns(
        AccuracyWarning, match=r"2 of 8 .*\(tau 0.08, kappa 1000; tau 0.05, kappa 1000\)"
    ):
        warn_of_bounds("sweep", models, 1e5, None, 5)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warn_of_bounds("sweep", [*models[:4], Model(tau=0.05, ends=True, length=20)], 1e5, None, 5)


def test_the_theory_runs_through_the_points_and_between_them():
    models = Study(tau=0.3, kappa=[0, 10], speed_spread=[0, 1]).points
    curve = theory_curves(models, {"turnaround_time": exact_time}, ["kappa"])
    times = curve.set_index("kappa")["turnaround_time"]
    assert (times[0], times[10]) == pytest.approx((1, 2.892), rel=1e-3)
    assert len(times) > 10
    assert times.is_monotonic_increasing


def test_a_study_spans_its_lists_and_has_a_movie_of_each_geometry(tmp_path):
    lists = "geometry: [disc, ring], tau: [0.1, 0.3, 1], density: [0.4, 0.6], pattern_radius: 10"
    plan, mine = planned(tmp_path, f"{{{lists}, law: [arcsin, none]}}")
    runs = runs_of(plan, mine.sheets[0].runs)
    assert len(runs) == 24
    assert {run.model.cells for run in runs} == {40, 60, 13, 19}
    assert {run.dt for run in runs} == {1e-4}  # for the ring's default trap
    assert "cells" not in mine.study.stated_settings()
    movies = {name: runs_of(plan, files)[0].model for name, files in mine.movies.items()}
    assert {name: (it.tau, it.cells, it.law) for name, it in movies.items()} == {
        "collective_mine_disc": (0.3, 60, "arcsin"),
        "collective_mine_ring": (0.3, 19, "arcsin"),
    }


@pytest.mark.parametrize(
    ("text", "runs", "numbers"),
    [
        ("{kappa: 10, observables: drift}", (6, 5e4, 1e-4, None), ["turnaround_time", "drift"]),
        ("{geometry: box, cells: 9, density: 0.5}", (1, 1e4, 1e-3, 100), ["polar_order"]),
    ],
)
def test_defaults_follow_from_the_system_and_not_from_the_section(tmp_path, text, runs, numbers):
    for section in ("sweeps", "collective"):
        plan, mine = planned(tmp_path, text, section)
        first, *others = runs_of(plan, mine.sheets[0].runs)
        assert (1 + len(others), first.time, first.dt, first.auto_burn_in) == runs
        assert mine.study.shown() == numbers


def test_a_burn_in_that_is_given_is_kept(tmp_path):
    plan, mine = planned(tmp_path, "{cells: 9, density: 0.5, burn_in: 7}")
    assert [(it.burn_in, it.auto_burn_in) for it in runs_of(plan, mine.sheets[0].runs)] == [
        (7, None)
    ]


def test_a_study_with_an_error_measures_each_point(tmp_path):
    text = "{geometry: disc, cells: [3, 5], density: 0.5, error: 10%, seeds: 4}"
    plan, mine = planned(tmp_path, text)
    asked = [
        (it["model"]["cells"], it.get("of"), it["error"], it["seed"])
        for it in requests_of(plan, mine)
    ]
    assert asked == [(3, None, 0.1, 4), (5, None, 0.1, 4)]
    assert not mine.sheets[0].runs


def test_an_error_is_for_each_number_that_is_listed_or_for_those_of_of(tmp_path):
    text = "tau: 1, kappa: 10, error: 0.1, observables: [drift, msd], averages: {a: x/2}"
    plan, mine = planned(tmp_path, f"{{{text}}}", "sweeps")
    assert [it.get("of") for it in requests_of(plan, mine)] == [None, "drift", "x/2"]
    assert not mine.sheets[0].runs and mine.sheets[1].runs
    assert not any("x/2" in file for file in mine.sheets[0].results)
    plan, mine = planned(tmp_path, f"{{{text}, of: a}}", "sweeps")
    assert [Path(file).parent.name for file in mine.sheets[0].results] == ["measurements", "fits"]
    assert mine.sheets[0].runs


def test_a_parameter_is_an_axis_and_small_cells_get_closer_frames(tmp_path):
    typed = "pair_torque: g*sin(turn), reach: 1, parameters: {g: [0, 1]}, x_axis: g"
    plan, mine = planned(
        tmp_path, f"{{geometry: box, cells: 36, radius: 0.2, density: 0.5, {typed}}}"
    )
    assert "g" in mine.study.stated_settings() and mine.study.chosen_axes() == ["g", None]
    (movie,) = runs_of(plan, mine.movies["collective_mine_box"])
    assert movie.sample_interval == pytest.approx(0.04)


def test_a_parameter_may_serve_an_average_alone():
    study = Study(tau=1, averages={"beyond": "x > c"}, parameters={"c": [0, 1]})
    assert [model.parameters["c"] for model in study.points] == [0, 1]


@pytest.mark.parametrize(
    "name", ["ci_low", "total_time", "filling", "to", "distance", "drift", "drift_theory", "mine"]
)
def test_a_parameter_cannot_take_the_name_of_a_column(name):
    typed = {"tau": 1, "torque": f"{name} * cos(2*theta)", "averages": {"mine": "x"}}
    for given in ({"parameters": {name: 1}}, {"together": [{"parameters": {name: 1}}]}):
        with pytest.raises(InputError, match=f"{name} is the name of a column"):
            load_config([], {"sweep": typed | given})


def test_no_study_overwrites_the_file_of_another():
    sweeps = {"a": {"tau": 1, "observables": "msd"}, "a_msd": {"tau": 1}}
    with pytest.raises(InputError, match=r"sweeps\.a_msd.*overwrite"):
        plan_studies(WorkflowPlan(load_config([], {"sweeps": sweeps, "collective": {}})))


def test_too_many_jobs_are_refused_before_any_model_is_built(monkeypatch):
    monkeypatch.setattr("velalign.pipeline.config.grid.Model", None)
    taus, kappas = ({"from": 1, "to": 2, "count": count} for count in (10_000, 20))
    with pytest.raises(ValueError, match="400,000 jobs"):
        Study(tau=taus, kappa=kappas)


def test_the_warnings_of_a_studys_points_become_one_that_names_it():
    with pytest.warns(AccuracyWarning) as caught, one_warning("collective.mine"):
        for tau in (0.003, 0.004):
            Run(model=Model(tau=tau, kappa=1), time=1, dt=1e-3)
    (only,) = caught
    assert str(only.message).startswith("collective.mine: dt/tau")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{geometry: box, cells: 64, density: [0.5, 3]}", r"mine\.density .*cannot fit"),
        ("{geometry: disc, cells: 7}", r"mine\.pattern_radius: is needed"),
        ("{geometry: square}", r"mine\.geometry .*must be one of"),
        ("{cells: 7, density: 0.5, of: polar_order}", r"mine\.of.*give an error too"),
        ("{cells: 7, density: 0.5, error: 0.1, of: spin}", r"mine\.of.*no observable"),
        ("{cells: 7, density: 0.5, show: [ordr]}", r"mine\.show.*no observable"),
        ("{cells: 7, density: 0.5, x_axis: width}", r"mine\.x_axis.*must be one of"),
        ("{cells: 7, density: 0.5, law: [sine, cross], x_axis: law}", "make law the y_axis"),
        ("{cels: 7}", "did you mean cells"),
    ],
)
def test_an_impossible_point_is_named_by_its_key(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, text)
