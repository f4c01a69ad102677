"""Typed terms, shapes and kinds, against exact results and an independent float64 integrator.

That integrator took steps of 1e-3 after a burn-in of 100, and its errors are from 20 blocks.
"""

import math

import numpy as np
import pytest
import shapely
from scipy.special import iv

from velalign import Model, Run, observe, predict, simulate, turnaround
from velalign.simulation.runner import sample_paths

pytestmark = pytest.mark.slow

BOX = {"geometry": "box", "length": 8, "cells": 49, "radius": 0.5}


def square(side):
    return {"geometry": "shape", "shape": shapely.box(-side / 2, -side / 2, side / 2, side / 2)}


def run_of(time, replicas=32, dt=1e-3, burn_in=20, sample_interval=0.5, **settings):
    model = Model(**{"tau": 0.3, **settings})
    timing = {"time": time, "dt": dt, "burn_in": burn_in, "sample_interval": sample_interval}
    return Run(model=model, replicas=replicas, **timing)


def mean_and_error(per_sample):
    """From values shaped (samples, replicas)."""
    means = per_sample.mean(axis=0)
    return means.mean(), means.std(ddof=1) / math.sqrt(len(means))


def agree(found, expected, expected_error=0.0):
    """Within 3.5 standard errors, by a measurement that is sharp enough to tell."""
    value, error = found
    assert error < 0.04 * max(abs(value), 0.1)
    return abs(value - expected) < 3.5 * math.hypot(error, expected_error)


def orders(run):
    paths, shape = sample_paths(run), (-1, run.replicas, run.model.cells)
    theta, outwards = paths.theta.reshape(shape), np.arctan2(paths.y, paths.x).reshape(shape)
    polar, rotation = np.exp(1j * theta).mean(axis=2), np.sin(theta - outwards).mean(axis=2)
    return mean_and_error(np.abs(polar)), mean_and_error(np.abs(rotation))


def as_mean_and_error(value, low, high):
    return value, (high - low) / 4


def drift(run):
    return as_mean_and_error(*observe(simulate(run), "drift").estimate)


def test_a_wavy_channel_holds_the_cell_and_carries_no_current():
    paths = sample_paths(run_of(3.5e5, 128, kappa=0, potential="15*(x - 0.2*sin(pi*y))**2"))
    assert agree(mean_and_error(paths.x**2), 0.02154, 0.00002)
    assert agree(mean_and_error(np.sin(paths.theta) ** 2), 0.6910, 0.0004)
    assert not agree(mean_and_error(np.sin(paths.theta) ** 2), 0.70, 0.0004)
    assert agree(mean_and_error(np.diff(paths.y, axis=0) / 0.5), 0)


def test_confinement_amplifies_chemotaxis():
    torque = {"torque": "b*cos(theta)", "parameters": {"b": 0.2}, "sample_interval": 50}
    free, soft = (drift(run_of(6e5, 128, kappa=kappa, **torque)) for kappa in (0, 30))
    assert agree(free, iv(1, 0.2) / iv(0, 0.2))
    assert agree(soft, 0.14, 0.01)
    assert not agree(soft, free[0], free[1])


def test_each_direction_has_its_own_time_under_strong_confinement():
    run = run_of(2e5, 128, dt=1e-4, tau=0.2, torque="0.5*cos(theta)", sample_interval=50)
    cells, exact = simulate(run), predict(0.2, torque="0.5*cos(theta)")
    fit = turnaround(cells)
    up = as_mean_and_error(fit.turnaround_up, *fit.turnaround_up_ci)
    down = as_mean_and_error(fit.turnaround_down, *fit.turnaround_down_ci)
    assert agree(up, exact.tail_time_up) and agree(down, exact.tail_time_down)
    assert not agree(up, exact.tail_time_down)
    assert math.isnan(fit.turnaround_time)
    assert agree(as_mean_and_error(*observe(cells, "drift").estimate), 0.39161)


def test_translational_noise_widens_a_round_trap_as_it_should():
    trap = {"geometry": "ring", "pattern_radius": 0, "kappa": 2, "law": "none"}
    paths = sample_paths(run_of(3e4, 128, translational_noise=0.1, **trap))
    squares = mean_and_error(paths.x**2 + paths.y**2)
    assert agree(squares, 1 / (2 * 3) + 2 * 0.1 / 2)
    assert not agree(squares, 1 / (2 * 3) + 0.1 / 2)


@pytest.mark.parametrize(
    ("side", "hops", "hops_error", "right", "right_error"),
    [(1, 0.0655, 0.0008, 0.5, 0), (1.5, 0.0480, 0.0006, 0.627, 0.004)],
)
def test_hops_on_a_dumbbell(side, hops, hops_error, right, right_error):
    left_end = shapely.box(-1.5, -0.5, -0.5, 0.5)
    right_end = shapely.box(0.5, -side / 2, 0.5 + side, side / 2)
    shape = shapely.union_all([left_end, shapely.box(-0.5, -0.1, 0.5, 0.1), right_end])
    cells = simulate(
        run_of(8e4, 128, geometry="shape", shape=shape, radius=1e-6, sample_interval=0.25)
    )
    ends = observe(cells, "regions", regions={"left": left_end.wkt, "right": right_end.wkt}).iloc[0]
    rate = as_mean_and_error(*ends[[f"all_hops_rate{it}" for it in ("", "_ci_low", "_ci_high")]])
    assert agree(rate, hops, hops_error)
    halves = observe(cells, "regions", regions={"right": "x > 0"}).iloc[0]
    assert agree(as_mean_and_error(*halves[["share", "ci_low", "ci_high"]]), right, right_error)
    density = observe(cells, "occupancy")
    on_the_right = density.query("x > 0")["occupancy"].sum() / density["occupancy"].sum()
    assert on_the_right == pytest.approx(halves["share"], abs=0.005)


def test_two_cells_circle_on_a_square():
    _, rotation = orders(run_of(3e4, 64, cells=2, radius=0.35, **square(1.5)))
    assert agree(rotation, 0.497, 0.002)


def test_a_mixture_on_a_square():
    kinds = {"small": {"radius": 0.5, "tau": 0.2}, "large": {"radius": 0.7, "tau": 1}}
    polar, rotation = orders(run_of(5e3, 16, burn_in=100, cells=16, kinds=kinds, **square(6)))
    assert agree(polar, 0.272, 0.002)
    assert agree(rotation, 0.213, 0.003)


@pytest.mark.parametrize(
    ("torque", "order", "error"),
    [(None, 0.277, 0.006), ("-2*sin(bearing)", 0.203, 0.004), ("sin(turn)", 0.817, 0.002)],
)
def test_pair_torques_in_a_box(torque, order, error):
    polar, _ = orders(run_of(1500, 10, burn_in=50, pair_torque=torque, reach=1.3, **BOX))
    assert agree(polar, order, error)
    assert not agree(polar, 0.85 * order, error)


def test_a_polygonal_circle_is_a_disc():
    circle = {"geometry": "shape", "shape": shapely.Point(0, 0).buffer(3.3, 64)}
    _, polygon = orders(run_of(1e4, burn_in=50, cells=7, **circle))
    _, disc = orders(run_of(1e4, burn_in=50, cells=7, geometry="disc", pattern_radius=3.3))
    assert agree(polygon, *disc)
