"""Runs in memory, and the curves that a notebook asks of them."""

import math

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import integrate
from working_copy import REPOSITORY

import velalign
from velalign import InputError, Model, Run, simulate
from velalign.model.velocity import STATE, velocities
from velalign.simulation import reference

FREE = Run(model=Model(tau=1, kappa=0), time=2e4, dt=0.01, sample_interval=0.5, fine_time=2)
CURVES = (velalign.msd, velalign.velocity_autocorrelation, velalign.angle_distribution)


@pytest.fixture(scope="module")
def free():
    return simulate(FREE)


def scores(table, column, truth):
    return ((table[column] - truth) / table["error"]).abs()


def test_memory_and_disk_hold_the_same_run(free, tmp_path):
    folder = simulate(FREE, tmp_path)
    loaded = velalign.load(str(folder))
    assert loaded.run == free.run == FREE
    for name in ("trajectory", "intervals"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(free, name))
        pd.testing.assert_frame_equal(
            getattr(free, name), pd.read_parquet(folder / f"{name}.parquet")
        )
    loaded.trajectory.loc[:, "x"] = 0.0  # the user's own copy
    for curve in CURVES:
        pd.testing.assert_frame_equal(curve(loaded), curve(folder))
    assert velalign.turnaround(free).ci_low == velalign.turnaround(folder).ci_low


def test_a_free_cell_is_a_persistent_random_walk(free):
    moves = velalign.msd(free, longest_lag=20).query("lag >= 0.2")
    assert moves["lag"].is_monotonic_increasing and moves["lag"].iloc[-1] == pytest.approx(20)
    assert scores(moves, "msd", 2 * (moves["lag"] - 1 + np.exp(-moves["lag"]))).max() < 4
    assert scores(moves, "msd", 2 * moves["lag"]).min() > 2
    turns = velalign.velocity_autocorrelation(free, longest_lag=5)
    assert turns.loc[0, ["lag", "autocorrelation"]].tolist() == pytest.approx([0, 1])
    assert scores(turns[1:], "autocorrelation", np.exp(-turns["lag"][1:])).max() < 4
    assert scores(turns[1:], "autocorrelation", np.exp(-1.1 * turns["lag"][1:])).max() > 4


def test_angles_between_close_walls_follow_boltzmann():
    run = simulate(Run(model=Model(tau=0.5, width=1e-4), time=1e4, dt=1e-3))
    table = velalign.angle_distribution(run, bins=12)

    def binned(tau):
        def weight(theta):
            return math.exp(-((theta % math.pi - math.pi / 2) ** 2) / (2 * tau))

        areas = [
            integrate.quad(weight, at - math.pi / 12, at + math.pi / 12)[0] for at in table.theta
        ]
        return np.array(areas) / sum(areas) * 6 / math.pi

    assert scores(table, "density", binned(0.5)).max() < 4
    assert scores(table, "density", binned(0.8)).max() > 4


def test_cells_that_meet_count_as_one_replica():
    model = Model(tau=0.3, kappa=10, cells=4, length=10)
    runs = [simulate(Run(model=model, time=20, dt=1e-3, burn_in=1, seed=seed)) for seed in (1, 2)]
    first = velalign.msd(runs[0]).iloc[0]
    places = runs[0].trajectory.pivot(index="time", columns="cell", values=["x", "y"])
    assert first["msd"] == pytest.approx(2 * (places.diff() ** 2).mean(axis=None))
    assert math.isnan(first["error"])
    assert [curve(runs)["replicas"][0] for curve in CURVES] == [2, 2, 2]


@pytest.mark.parametrize(
    "settings",
    [
        {"width": 0.3, "cells": 5, "length": 10},
        {"kappa": 5, "cells": 5, "length": 10, "ends": True},
        {"geometry": "box", "cells": 9, "length": 6.5, "attraction": 0.5},
        {"geometry": "disc", "cells": 7, "pattern_radius": 3},
        {"geometry": "ring", "cells": 6, "pattern_radius": 2, "kappa": 10},
    ],
)
def test_velocities_are_those_of_the_plain_integrator(settings):
    model, random, dt = Model(tau=0.3, **settings), np.random.default_rng(1), 1e-9
    states, expected = [], []
    for _ in range(4):
        places = model.pattern.sites().points + random.normal(0, 0.3, (model.cells, 2))
        places += random.integers(-2, 3, places.shape) * model.pattern.periods
        if model.width:
            places[:, 0] = places[:, 0].clip(-model.width / 2, model.width / 2)
        cells = [reference.Cell(*at, random.uniform(-3, 3), random.random()) for at in places]
        moved = reference.step(model, cells, dt, [reference.Noise(0, 0, float)] * model.cells)
        states.append(cells)
        expected.append((np.array(moved) - cells)[:, :2] @ [1, 1j] / dt)
    # Two samples of two replicas, which must not feel each other.
    block = dict(zip(STATE, np.reshape(states, (2, -1, 4)).transpose(2, 0, 1), strict=True))
    assert velocities(model, block) == pytest.approx(np.reshape(expected, (2, -1)), abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: velalign.msd(run, longest_lag=1e300), "longer than a replica"),
        (lambda run: velalign.msd(run, longest_lag=1e-3), "no two samples"),
        (lambda run: velalign.msd(run.trajectory), "not its table"),
        (lambda run: velalign.msd(run.run), "is no simulated run"),
        (lambda run: velalign.msd([run, run]), "same noise"),
        (lambda run: velalign.angle_distribution(run, bins=0), "bins"),
        (lambda run: velalign.load("no such folder"), "does not exist"),
    ],
)
def test_mistakes_are_explained(free, call, message):
    with pytest.raises(InputError, match=message):
        call(free)


def test_the_example_in_the_docs_draws_its_curve():
    second_example = (REPOSITORY / "docs/api.md").read_text().split("```python")[2].split("```")[0]
    exec(second_example, {"velalign": velalign, "model": velalign.Model(tau=0.3, kappa=30)})
    assert pyplot.gca().lines[0].get_xdata()[-1] == pytest.approx(20)
    pyplot.close()
