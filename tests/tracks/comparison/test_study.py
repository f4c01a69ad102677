"""A study's tables, and the marks that its figures are made of."""

import json
import math
import runpy
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import numpy as np
import pytest
from working_copy import REPOSITORY

from velalign.base.console import to_json
from velalign.base.estimate import Estimate
from velalign.base.files import spreadsheet_text
from velalign.plotting import style
from velalign.tracks import synthetic
from velalign.tracks.comparison.statistics import is_known, within
from velalign.tracks.comparison.study import Analysed, TrackStudy, read_back
from velalign.tracks.inference import infer
from velalign.tracks.page import drawing, write_tables
from velalign.tracks.pooling import digests

FIGURE = SimpleNamespace(**runpy.run_path(REPOSITORY / "scripts/experiments/comparisons_figure.py"))


@cache
def confined_only(seed, window=None, **settings):
    film = {"n_tracks": 30, "duration": 10.0, "frame_interval": 0.2, "wobble": 0} | settings
    confined, _ = synthetic.lifelike(0.5, seed=seed, **film)
    result = infer(confined=confined, straightness_window=window, quick=True)
    summary = result.summary() | {"track_digests": {"confined": digests(confined)}}
    with TemporaryDirectory() as folder:
        write_tables(result, Path(folder))
        tables = (read_back(Path(folder) / name) for name in ("curves.csv", "per_track.csv"))
        return json.loads(to_json(summary)), *tables


def study(control, drug):
    sides = {"control": control, "drug": drug}
    analyses = [
        Analysed(name, f"day{day}", *each)
        for name, days in sides.items()
        for day, each in enumerate(days)
    ]
    return TrackStudy(analyses, {"drug": "control"})


@pytest.mark.slow
def test_confined_cells_alone_are_compared_and_empty_panels_left_out():
    found = study(map(confined_only, [1, 2, 3]), [confined_only(n, speed=72) for n in (4, 5, 6)])
    ratios = found.ratios().set_index("quantity")
    speed = ratios.loc["measured.confined.speed"]
    assert 1.2 < speed["ci_low"] < 2 < speed["ci_high"]
    assert math.isnan(ratios.loc["tau", "ratio"])
    assert "given" not in "".join(ratios["note"])
    drawn = FIGURE.chosen_panels(found.replicates(), [])
    assert list(drawn) == ["speed", "direction_time", "straightness", "axis_share"]
    assert all(keys == [f"measured.confined.{name}"] for name, keys in drawn.items())
    msd = found.curves().query("curve == 'msd' and replicate == ''").groupby("condition")["value"]
    assert msd.last()["drug"] > 2 * msd.last()["control"]


def test_the_figure_has_every_cell_and_replicate_under_the_names_as_typed(tmp_path, monkeypatch):
    names = ["NA", "_left", "=SUM(A1)"]
    analyses = [
        Analysed(name, day, *confined_only(seed + 3 * (name == "_left")))
        for name in names
        for seed, day in enumerate(["null", "010", "+1"], start=1)
    ]
    found = TrackStudy(analyses, {"_left": "NA", "=SUM(A1)": "NA"})
    ratios = found.ratios()
    tables = [found.means(), found.replicates(), ratios, found.surfaces(), found.cells()]
    paths = {name: tmp_path / name for name in FIGURE.Tables._fields}
    for path, table in zip(paths.values(), tables, strict=True):
        table.map(lambda it: spreadsheet_text(it) if isinstance(it, str) else it).to_csv(path)
    labels = {"conditions": dict(zip(names, names, strict=True)), "confined": "$1 stripes"}
    params = SimpleNamespace(labels=labels, show=["speed"])
    figures = []
    monkeypatch.setitem(FIGURE.main.__globals__, "save_figure", lambda _, it: figures.append(it))
    FIGURE.main(SimpleNamespace(input=SimpleNamespace(**paths), params=params))

    (axes,) = figures[0].axes
    assert axes.get_title("left").endswith("Speed")
    assert [label.get_text() for label in axes.get_xticklabels()] == names
    assert axes.get_xlabel() == r"\$1 stripes"
    legend = [text.get_text().strip() for text in figures[0].legends[1].texts]
    assert legend == ["null", "010", "+1"]
    dots = np.concatenate([each.get_offsets()[:, 1] for each in axes.collections])
    speeds = np.concatenate([each.per_track["speed"] for each in analyses])
    assert np.sort(np.asarray(dots)) == pytest.approx(np.sort(speeds))
    row = ratios.set_index(["quantity", "condition"]).loc["measured.confined.speed", "_left"]
    assert row["p_adjusted"] == pytest.approx(min(2 * row["p_value"], 1))
    assert f"= {row['p_adjusted']:.2g}, n = 3" in "".join(text.get_text() for text in axes.texts)


def test_straightness_is_compared_over_one_window():
    found = study([confined_only(1, window=4.0)], [confined_only(1, window=1.0)])
    row = found.ratios().set_index("quantity").loc["measured.confined.straightness"]
    assert row["ratio"] == pytest.approx(1)
    assert "both sides have tracks in common" in row["note"]
    assert set(found.means()["window"].dropna()) == {1}


def test_a_speed_from_other_frames_is_noted():
    found = study([confined_only(1)], [confined_only(2, frame_interval=0.1)])
    note = found.ratios().set_index("quantity").loc["measured.confined.speed", "note"]
    assert "the frame intervals differ, from 0.1 to 0.2 h" in note


def test_a_replicate_that_is_a_copy_stops_the_test():
    found = study(map(confined_only, [1, 2, 2]), map(confined_only, [4, 5, 6]))
    row = found.ratios().set_index("quantity").loc["measured.confined.speed"]
    assert math.isnan(row["p_value"])
    assert "control/day1, control/day2 share tracks" in row["note"]


@pytest.mark.parametrize(
    ("ends", "markers"),
    [
        ((1, 3), {"o"}),
        ((1, 30), {"o", 10}),
        ((1, math.inf), {"_", 10}),
        ((0, 3), {"_", 11}),
        ((0, math.inf), {10, 11}),
    ],
)
def test_only_a_bounded_value_is_a_point_and_open_ends_are_arrows(ends, markers):
    axes = style.new_figure().subplots()
    axes.set_ylim(0, 5)
    drawing.interval(axes, 0, Estimate(2, *ends), "black", marker="o")
    assert {line.get_marker() for line in axes.lines} - {"None"} == markers


def test_a_ratio_with_an_open_end_is_labelled_as_a_bound():
    found = within(2.17, 0.02, math.inf)
    fields = {"ci_low": found.ci_low, "ci_high": found.ci_high, "bound": found.bound, "note": ""}
    row = SimpleNamespace(ratio=found.value, test="cells only", p_value=math.nan, **fields)
    assert FIGURE.verdict(row).startswith("at least 0.02×")
    assert not is_known(within(2.17, 0, math.inf))
