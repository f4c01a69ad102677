"""A study's tables and figures, from short runs and from rows that are written by hand."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from velalign import AccuracyWarning, Model, Run, measure, simulate
from velalign.pipeline.job import Job
from velalign.plotting import style

SCRIPTS = Path(__file__).parents[2] / "scripts" / "collective"
TABLES = ("points", "correlation", "curves", "onset", "snapshots")


def script(name):
    return SimpleNamespace(**runpy.run_path(str(SCRIPTS / f"{name}.py")))


def job(inputs, outputs, runs=(), **params):
    step = SimpleNamespace(input=inputs, output=outputs, params=params, runs=runs)
    return Job(step)


def tabulate(folder, runs, measurements=()):
    outputs = {name: str(folder / f"{name}.csv") for name in TABLES}
    script("order").main(job({"measurements": measurements}, outputs, runs, study="mine"))
    return outputs


def draw(name, folder, inputs, **params):
    look = {"font_size": 8, "dpi": 100}
    script(name).main(job(inputs, {"png": str(folder / f"{name}.png")}, style=look, **params))
    assert (folder / f"{name}.png").stat().st_size > 10_000


def test_no_boundary_runs_through_a_point_whose_interval_says_nothing():
    rows = pd.DataFrame(
        {"tau": [0.1, 0.2, 0.3, 0.4, 0.5], "cells": 4, "rotation": [0.9, 0.3, 0.6, 0.3, 0.2]}
    )
    rows["rotation_ci_low"] = rows["rotation"] - 0.05
    rows["rotation_ci_high"] = rows["rotation"] + 0.05
    rows.loc[2, ["rotation_ci_low", "rotation_ci_high"]] = 0, 1
    diagram, axes = script("phase_diagram"), style.new_figure().subplots()
    shown, quantity = diagram.view(rows.assign(settled=True), "rotation")
    diagram.order_map(axes, shown, "tau", "cells", quantity)
    *boundaries, stars = axes.lines
    assert [line.get_xdata()[0] for line in boundaries] == [0.5]
    assert np.round(stars.get_xdata()).tolist() == [2]


@pytest.mark.slow
def test_plain_runs_give_tables_one_warning_and_a_figure(tmp_path):
    models = [
        Model(tau=tau, geometry="disc", cells=cells, density=0.63, kappa_cell=30)
        for tau in (0.1, 0.3, 3)
        for cells in (7, 19)
    ]
    runs = [
        str(simulate(Run(model=it, time=400, dt=4e-3), tmp_path / str(index)))
        for index, it in enumerate(models)
    ]
    with pytest.warns(
        AccuracyWarning, match=r"collective\.mine: 6 of 6 points .* one start"
    ) as caught:
        tables = tabulate(tmp_path, runs)
    assert len(caught) == 1
    points = pd.read_csv(tables["points"]).set_index(["tau", "cells"])
    assert points.loc[(3, 19), "reversal_status"] == "no order"
    weak = points.loc[(0.3, 19), :]
    assert weak["reversal_threshold"] == pytest.approx(weak["rotation"]) and weak["rotation"] < 0.5
    assert {"time_series", "cluster_sizes", "relative_msd"} < set(
        pd.read_csv(tables["curves"]).curve
    )
    settings = ["tau", "cells", "density"]
    draw("phase_diagram", tmp_path, tables, settings=settings, show=[], axes=[None, None])


@pytest.mark.slow
def test_measurements_give_the_same_table_and_the_figure_over_cell_numbers(tmp_path):
    files, runs = [], []
    for cells in (2, 3):
        model = Model(tau=0.4, geometry="disc", cells=cells, radius=0.3, density=0.6, kappa_cell=30)
        found = vars(measure(model, error=0.25)) | {"request": {"model": vars(model)}}
        files.append(tmp_path / f"{cells}.json")
        files[-1].write_text(json.dumps(found))
        run = Run(model=model, time=0.2, dt=4e-3, burn_in=1)
        runs.append(str(simulate(run, tmp_path / str(cells))))
    tables = tabulate(tmp_path, runs, files)
    last = pd.read_csv(tables["points"]).iloc[-1]
    assert last["reversal_time_ci_low"] == pytest.approx(found["ci_low"])
    assert (last["reversal_status"], last["replicas"]) == ("measured", 32)
    draw("reversals_by_cells", tmp_path, tables)
    draw("phase_diagram", tmp_path, tables, settings=["tau", "cells"], show=[], axes=[None, None])
