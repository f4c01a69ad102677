"""Unequal cells, and runs that start where the user says."""

import math

import numpy as np
import pandas as pd
import pytest

from velalign import InputError, Model, Run, load, simulate
from velalign.cli import main

KINDS = {"slow": {"share": 0.7, "speed": 0.5}, "=big": {"share": 0.3, "radius": 0.7, "tau": 1}}
BOX = {"tau": 0.3, "geometry": "box", "length": 12, "radius": 0.5}
PAIR = pd.DataFrame({"x": [-2, 2.5], "y": [0, 0.25], "theta": [0, 3.0]})


def first_sample(cells):
    return cells.trajectory.query("step == 0")


def test_kinds_and_radii_have_their_shares_and_spread():
    model = Model(**BOX | {"length": 60}, density=0.5, kinds=KINDS, radius_spread=0.1)
    kinds, radii = model.cell_kind_indices(), model.cell_radii()
    assert np.mean(kinds == list(model.kinds).index("slow")) == pytest.approx(0.7, abs=1e-3)
    assert math.pi * np.sum(radii**2) / 60**2 == pytest.approx(0.5, abs=1e-3)
    for index, radius in enumerate([0.7, 0.5]):
        own = radii[kinds == index]
        assert (own.mean(), own.std()) == pytest.approx((radius, 0.1 * radius))


def test_a_start_may_give_each_kind_its_cell():
    model = Model(**BOX, kinds=KINDS, radius_spread=0.1)
    assert Run(model=model, time=1, start=PAIR.assign(kind=list(KINDS))).model.cells == 2
    with pytest.raises(InputError, match="of 1 cells, none would be of the kind"):
        Run(model=model, time=1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"kinds": {"a": {"share": 1}, "b": {}}}, "kinds: b has no share"),
        ({"kinds": {"a": {"radios": 1}}}, "kinds: a: radios is no parameter.*radius"),
        ({"kinds": {"a": {"tau": -1}}}, "kinds: a: tau: must be greater"),
        ({"kinds": {"a": {"share": 99}, "b": {"share": 1}}}, "none would be of the kind b"),
        ({"kinds": {"a": {"b": 1}, "c": {}}, "torque": "b"}, "torque: unknown name b"),
        ({"kinds": ["a"]}, "must be names with values"),
        ({"radius_spread": 10}, "10% is 0.1"),
        ({"tau": None, "kinds": {"a": {"tau": 1}, "b": {}}}, "tau: is needed"),
    ],
)
def test_bad_kinds_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Model(**BOX | {"cells": 10} | settings)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x,y,theta\n-2,0,0\n2.5,0.25,3.0\n", "utf-8"),
        ("X;Y;θ\r\n-2;0;0\r\n2,5;0,25;3\r\n;;\r\n", "utf-8-sig"),
        ("note\ttheta\ty\tx\nµ\t0\t0\t-2\n\t3\t.25\t2.5\n", "utf-16"),
        ("\n x, y, Theta\n−2, 0, 0\n\n2.5, 25e-2, 3\n\n", "utf-8"),
        ("x,y,theta,note\n-2,0,0,left\u2028cell\n2.5,0.25,3,right\vcell\n", "utf-8"),
        ("x y theta\n-2 0 0\n2.5 0.25 3\n", "ascii"),
        ("sep=;\rx;y;theta\r-2;0;0\r2,5;0,25;3\r", "ascii"),
        ('# x, y and theta of a pair\n\n"x","y","theta"\n-2,0,0\n2.5,0.25,3\n', "ascii"),
    ],
)
def test_a_table_means_the_same_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "start.csv").write_bytes(text.encode(encoding))
    runs = [Run(model=Model(**BOX), time=1, start=it) for it in (tmp_path / "start.csv", PAIR)]
    assert runs[0] == runs[1]
    assert (runs[0].model.cells, runs[0].burn_in) == (2, 0)


def test_a_number_that_could_be_read_in_two_ways_is_refused(tmp_path):
    (tmp_path / "start.tsv").write_text("x\ty\ttheta\n1,234\t0\t0\n")
    with pytest.raises(InputError, match=r"line 2: '1,234'.*decimal comma or a thousands"):
        Run(model=Model(**BOX), time=1, start=tmp_path / "start.tsv")


@pytest.mark.parametrize(
    "titles", [[], ["A pair", None], [None, None, "A pair"], ["A pair\nin a box"]]
)
def test_a_workbook_may_have_titles_above_its_table(tmp_path, titles):
    above = [[title, None, None] for title in titles]
    rows = pd.DataFrame([*above, list(PAIR), *PAIR.to_numpy().tolist()])
    rows.to_excel(tmp_path / "start.xlsx", header=False, index=False)
    runs = [Run(model=Model(**BOX), time=1, start=it) for it in (tmp_path / "start.xlsx", PAIR)]
    assert runs[0] == runs[1]


@pytest.mark.parametrize(
    ("settings", "start", "message"),
    [
        (BOX, PAIR[["x", "y"]], "start: needs the headings x, y and theta"),
        (BOX, PAIR.assign(y=["0", "up"]), "row 2: 'up' in column 'y'"),
        (BOX, PAIR.assign(x=[0, math.nan]), "row 2: x is missing"),
        (BOX, PAIR.assign(x=["#DIV/0!", "1"]), "row 1: x is missing"),
        (BOX, PAIR[:0].astype(str), "must have from 1 to"),
        (BOX, PAIR.assign(theta=[0, 90]), "radians, not degrees"),
        (BOX, PAIR.assign(kind="a"), "has the kind 'a'"),
        (BOX | {"cells": 3}, PAIR, "has 2 cells, and the model 3"),
        ({"tau": 1, "width": 1, "cells": 2, "length": 9}, PAIR, "cell 1.*outside the channel"),
        ({"tau": 1, "geometry": "disc", "pattern_radius": 2.2}, PAIR, "cell 2.*outside the disc"),
        (BOX, "alined", "alined does not exist.*or aligned"),
        (BOX, 3, "not a int"),
    ],
)
def test_bad_starts_are_refused(settings, start, message):
    with pytest.raises(InputError, match=message):
        Run(model=Model(**settings), time=1, start=start)


@pytest.mark.slow
def test_a_mixture_is_stored_with_its_kinds_and_taken_up_where_it_ended(tmp_path):
    model = Model(**BOX, cells=40, kinds=KINDS)
    timing = {"time": 4, "dt": 1e-3, "sample_interval": 0.5}
    folder = simulate(Run(model=model, replicas=2, burn_in=0, **timing), tmp_path / "first")
    first = load(folder)
    per_kind = first.trajectory.groupby("kind")[["radius", "speed"]].agg(set)
    assert per_kind.values.tolist() == [[{0.7}, {1}], [{0.5}, {0.5}]]
    assert first_sample(first).groupby("kind").size().tolist() == [24, 56]

    second = simulate(Run(model=model, start=folder, **timing))
    assert second.run == Run(model=model, start=first, **timing)
    columns = ["replica", "cell", "x", "y", "theta"]
    end = first.trajectory.query("step == step.max()")
    assert first_sample(second)[columns].values == pytest.approx(end[columns].values, abs=1e-6)


@pytest.mark.slow
def test_a_collision_keeps_the_tables_order_of_kinds():
    start = PAIR.assign(y=0.0, theta=[0, math.pi], kind=["slow", "=big"])
    model = Model(**BOX, cells=2, kinds=KINDS, law="none", angular_noise=0)
    cells = simulate(Run(model=model, start=start, time=4, dt=1e-3, sample_interval=4))
    assert first_sample(cells)["kind"].tolist() == ["slow", "=big"]
    # They meet, and go on at their mean velocity, overlapping by the force over κ_cell.
    slow, big = cells.trajectory.query("time > 3")["x"]
    assert (slow + big) / 2 == pytest.approx(0.25 - 0.25 * 4, abs=1e-4)
    assert big - slow == pytest.approx(1.2 - 0.75 / 100, abs=1e-4)


@pytest.mark.slow
def test_a_train_starts_in_any_order_and_in_any_period():
    start = pd.DataFrame({"x": 0.0, "y": [41.5, -7, 0, 3.4], "theta": [1.5, -1.5, 1.5, -1.5]})
    run = {"start": start, "time": 0.1, "dt": 1e-3, "sample_interval": 0.1}
    train = {"tau": 1, "kappa": 10, "cells": 4, "length": 20, "angular_noise": 0}
    ordered, listed = (
        simulate(Run(model=Model(**train, **more), **run)).trajectory[["x", "y"]].values
        for more in ({}, {"attraction": 1e-9})
    )
    assert ordered[:4, 1].tolist() == start["y"].tolist()
    assert ordered == pytest.approx(listed, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("pattern", [{"geometry": "box"}, {"geometry": "ring", "kappa": 10}])
def test_aligned_cells_start_in_perfect_order(pattern):
    model = Model(tau=1, cells=9, density=0.5, **pattern)
    cells = first_sample(simulate(Run(model=model, time=0.1, dt=1e-3, start="aligned")))
    outwards = np.arctan2(cells["y"], cells["x"]) if model.geometry == "ring" else 0
    assert np.sin(cells["theta"] - outwards).values == pytest.approx(1)


@pytest.mark.slow
def test_the_rows_of_a_start_give_the_cells_of_a_train_of_two_kinds(tmp_path):
    (tmp_path / "two.csv").write_text("x,y,theta,kind\n0,0,1,b\n0,3,1,a\n")
    options = ["--tau=0.3", "--time=1", "--length=20", "--kinds={a: {}, b: {tau: 1}}"]
    main(["simulate", *options, f"--start={tmp_path}/two.csv", f"--out={tmp_path}/run"])
    assert first_sample(load(tmp_path / "run"))["kind"].tolist() == ["b", "a"]
