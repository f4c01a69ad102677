import pytest

from velalign import InputError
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
    movies = {name: run["model"] for name, run in mine.movie_runs().items()}
    assert {name: (it.tau, it.cells, it.law) for name, it in movies.items()} == {
        "disc": (0.3, 60, "arcsin"),
        "ring": (0.3, 19, "arcsin"),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{geometry: box, cells: 64, density: [0.5, 3]}", r"mine\.density .*cannot fit"),
        ("{geometry: disc, cells: 7}", r"mine\.pattern_radius: is needed"),
        ("{geometry: square}", r"mine\.geometry .*must be one of"),
        ("{cels: 7}", "did you mean cells"),
    ],
)
def test_an_impossible_point_is_named_by_its_key(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, text)
