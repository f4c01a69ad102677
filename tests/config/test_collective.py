import pytest

from velalign import AccuracyWarning, InputError, Model, Run
from velalign.pipeline.config.collective import one_warning
from velalign.pipeline.config.loading import load_config


def study(tmp_path, text):
    (tmp_path / "mine.yaml").write_text(f"collective:\n  mine:\n    {text}\n")
    return load_config([tmp_path / "mine.yaml"]).collective["mine"]


def test_a_study_spans_its_lists_and_has_a_movie_of_each_geometry(tmp_path):
    lists = "geometry: [disc, ring], tau: [0.1, 0.3, 1], density: [0.4, 0.6], pattern_radius: 10"
    mine = study(tmp_path, f"{{{lists}, law: [arcsin, none]}}")
    assert len(mine.run_grid()["model"]) == 24
    assert {model.cells for model in mine.run_grid()["model"]} == {40, 60, 13, 19}
    assert mine.run_grid()["dt"] == 1e-4  # for the ring's default trap
    assert "cells" not in mine.settings()
    movies = {name: run["model"][0] for name, run in mine.movie_runs().items()}
    assert {name: (it.tau, it.cells, it.law) for name, it in movies.items()} == {
        "disc": (0.3, 60, "arcsin"),
        "ring": (0.3, 19, "arcsin"),
    }


def test_a_study_with_an_error_measures_each_point(tmp_path):
    mine = study(tmp_path, "{geometry: disc, cells: [3, 5], density: 0.5, error: 10%, seeds: 4}")
    asked = [
        (it["model"].cells, it["of"], it["error"], it["seed"]) for it in mine.measurement_grids()
    ]
    assert asked == [(3, None, 0.1, 4), (5, None, 0.1, 4)]


def test_a_parameter_is_an_axis_and_small_cells_get_closer_frames(tmp_path):
    typed = "pair_torque: g*sin(turn), reach: 1, parameters: {g: [0, 1]}, x_axis: g"
    mine = study(tmp_path, f"{{geometry: box, cells: 36, radius: 0.2, density: 0.5, {typed}}}")
    assert "g" in mine.settings() and mine.chosen_axes() == ["g", None]
    assert mine.movie_runs()["box"]["sample_interval"] == pytest.approx(0.04)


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
        ("{cells: 7, density: 0.5, of: rotation}", r"mine\.of.*give an error too"),
        ("{cells: 7, density: 0.5, error: 0.1, of: spin}", r"mine\.of.*must be one of"),
        ("{cells: 7, density: 0.5, show: [ordr]}", r"mine\.show.*must be one of"),
        ("{cells: 7, density: 0.5, x_axis: width}", r"mine\.x_axis.*must be one of"),
        ("{cells: 7, density: 0.5, law: [sine, cross], x_axis: law}", "make law the y_axis"),
        ("{cels: 7}", "did you mean cells"),
    ],
)
def test_an_impossible_point_is_named_by_its_key(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, text)
