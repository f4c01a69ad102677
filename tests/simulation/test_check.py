"""A run holds itself to the plain formulas, where its cells really went."""

import math

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from velalign import InputError, Model, Run, load, measure, simulate, storage
from velalign.model import limits, velocity
from velalign.pipeline.naming import run_name
from velalign.simulation import checkpoint, workspace
from velalign.simulation.runner import sample_paths

pytestmark = pytest.mark.slow


def walled(stiffness):
    """Its walls lie beyond the reach of the pilot that proposes a step."""
    parameters = {"k": stiffness}
    return Model(tau=0.1, kappa=0, potential="k*max(abs(x) - 25, 0)**2", parameters=parameters)


def by_the_wall(model, **timing):
    start = {"x": [24.9], "y": [0.0], "theta": [0.3]}
    return Run(model=model, start=start, replicas=32, **timing)


def test_an_automatic_step_is_shortened_until_a_distant_wall_is_right():
    def share_at_the_wall(model):
        run = by_the_wall(model, time=32 * 4, dt="auto", sample_interval=0.01)
        cells = simulate(run)
        shares = (cells.trajectory["x"] > 24.9).groupby(cells.trajectory["replica"]).mean()
        return cells, shares.mean(), shares.sem()

    soft, share, error = share_at_the_wall(walled(1e5))
    _, hard_share, hard_error = share_at_the_wall(Model(tau=0.1, width=50))
    assert (soft.run.auto_dt, soft.run.dt) == (1e-3, 1e-6)
    assert soft.trajectory["time"].max() == pytest.approx(4)
    assert soft.trajectory["x"].max() < 25 + 1.01 / 2e5
    assert abs(share - hard_share) < 3 * math.hypot(error, hard_error)


def test_a_given_step_that_proves_too_long_stops_the_run(tmp_path):
    # One sample at each end: only the kernel's own note can show the touch of the wall.
    run = by_the_wall(walled(1e5), time=32 * 50, dt=1e-3, sample_interval=50)
    with pytest.raises(InputError, match=r"dt: .*stiffness is 2e\+05 at x = 25.*dt = 1e-06"):
        simulate(run, tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_step_that_proves_coarse_is_warned_of():
    with pytest.warns(match="coarse step for the potential's stiffness"):
        simulate(by_the_wall(walled(200), time=32, dt=1e-3))


def test_shortening_ends_at_a_wall_that_no_step_can_follow():
    with pytest.raises(InputError, match=r"dt: .*times shorter than 0\.001"):
        simulate(by_the_wall(walled(1e9), time=32, dt="auto"))


def test_a_shortened_run_is_the_same_after_a_stop_and_on_any_threads(tmp_path, monkeypatch):
    start = {"x": [24.9], "y": [0.0], "theta": [0.3]}
    run = Run(model=walled(1e3), start=start, replicas=128, time=128 * 60, dt="auto")
    whole = simulate(run, tmp_path / "whole", threads=1)
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN", 0.0)
    monkeypatch.setattr(checkpoint, "LARGEST_SHARE", math.inf)

    def stop_late(done):
        if done > 0.7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(run, tmp_path / "stopped", threads=2, progress=stop_late)
    seen = []
    stopped = simulate(run, tmp_path / "stopped", threads=2, progress=seen.append)
    assert seen[0] > 0.3
    assert (stopped / storage.TRAJECTORY).read_bytes() == (whole / storage.TRAJECTORY).read_bytes()
    stored = load(whole).run
    assert stored.dt == 1e-4
    assert stored.as_requested().to_json() == run.to_json()
    assert run_name(stored) == run_name(run)
    assert simulate(run, whole) == whole


def test_a_pair_torque_is_judged_by_the_neighbours_that_cells_really_get():
    """A well gathers point cells, until each has hundreds of neighbours."""
    terms = {"pair_torque": "4*sin(turn)", "reach": 1, "potential": "5*(x**2 + y**2)"}
    model = Model(tau=1, geometry="plane", cells=200, kappa_cell=0, **terms)
    run = simulate(Run(model=model, time=1, burn_in=0, dt="auto")).run
    assert (run.auto_dt, run.dt) == (1e-3, 2e-4)


def test_a_measurement_shortens_its_steps_too():
    model = walled(300)
    assert max(limits.rates(model).values()) < 100
    request = {"of": "polar_order", "error": 0.05, "resume": False}
    assert measure(model, **request).dt <= 0.5 / 600
    with pytest.raises(InputError, match="dt: is too long where the cells went"):
        measure(model, dt=5e-3, **request)


def test_a_measurement_tells_the_directions_apart_wherever_the_cell_is_held():
    terms = {"potential": "50*(x - c)**2", "torque": "cos(theta)*(abs(x - c) < 0.1)"}
    centred, shifted = (
        measure(Model(tau=0.3, kappa=0, parameters={"c": c}, **terms), error=0.05, resume=False)
        for c in (0, 3)
    )
    assert shifted.turnaround_up == pytest.approx(centred.turnaround_up, rel=0.08)
    assert shifted.turnaround_down == pytest.approx(centred.turnaround_down, rel=0.08)
    assert shifted.turnaround_up > 3 * shifted.turnaround_down


@pytest.mark.parametrize("place", [(0, 30), (23, -4)])
def test_a_jump_that_cells_cross_stops_the_run(place):
    parameters = dict(zip("ab", place, strict=True))
    model = Model(tau=1, kappa=0, potential="5*(hypot(x - a, y - b) < 0.3)", parameters=parameters)
    start = {"x": [place[0] - 0.5], "y": [place[1]], "theta": [0.0]}
    with pytest.raises(InputError, match="potential: jumps near") as error:
        simulate(Run(model=model, start=start, time=32 * 50, replicas=32, dt=1e-3))
    x, y = (float(part.split()[-1]) for part in error.value.reason.split(",")[:2])
    assert math.dist((x, y), place) == pytest.approx(0.3, abs=0.06)


def test_a_pillar_in_one_periodic_image_stops_the_run():
    model = Model(tau=1, geometry="box", length=400, potential="50*max(1 - hypot(x - 70, y), 0)^2")
    start = {"x": [68.9], "y": [0.0], "theta": [0.0]}
    with pytest.raises(InputError, match="potential: is not periodic in x"):
        simulate(Run(model=model, start=start, time=32 * 50, replicas=32, dt=1e-3))


def test_exponentials_may_overflow_on_the_way_to_a_modest_force():
    steps = "2/(1 + exp(-(hypot(x, y) - 10)/0.1)) + 1/cosh(y)^2 + log(1 + exp(x))/2"
    cones = "50*step(sqrt(x^2 + y^2) - 3e3)*(sqrt(x^2 + y^2) - 3e3)^2 + 1e-9*(x^2 + y^2)^0.75"
    model = Model(tau=1, kappa=0, potential=f"{steps} + {cones}", law="none", angular_noise=0)
    places = {"x": [0, 0, 0, 100, 900, -900], "y": [0, 60, -800, 0, 0, 0]}
    start = {**places, "theta": [0.0] * 6, "replica": range(6)}
    paths = sample_paths(Run(model=model, start=start, time=6e-4, sample_interval=1e-4))
    assert np.diff(paths.x, axis=0)[0] / 1e-4 == pytest.approx([0.75] * 3 + [0.5, 0.5, 1], 1e-4)
    assert np.diff(paths.y, axis=0)[0] == pytest.approx(0, abs=1e-9)


def test_a_kernel_whose_force_is_wrong_leaves_no_result(tmp_path, monkeypatch):
    right = workspace.Constants.of
    monkeypatch.setattr(
        workspace.Constants, "of", lambda *given: right(*given)._replace(kappa_cell=90.0)
    )
    model = Model(tau=0.3, geometry="box", cells=64, density=0.8)
    with pytest.raises(InputError, match=r"the simulated force at .* is off by"):
        simulate(Run(model=model, time=1, burn_in=1, dt=1e-3), tmp_path)
    assert not list(tmp_path.iterdir())


SMALL = {"tau": 0.3, "geometry": "box", "cells": 900, "density": 0.55, "radius": 0.005}


def test_small_cells_keep_apart_by_default_and_so_cluster():
    model = Model(**SMALL, law="none")
    paths = sample_paths(Run(model=model, time=2, burn_in=0, dt="auto"))
    places = np.column_stack([paths.x[-1], paths.y[-1]]) % model.length
    tree = KDTree(places, boxsize=model.length)
    assert tree.query(places, k=2)[0][:, 1].min() > 0.75 * 2 * model.radius
    _, clusters = connected_components(tree.sparse_distance_matrix(tree, 2 * model.radius))
    assert np.bincount(clusters).max() > 0.6 * model.cells


def test_cells_that_pass_through_each_other_stop_the_run():
    with pytest.raises(InputError, match="kappa_cell: of 100 is too soft to keep the cells apart"):
        simulate(Run(model=Model(**SMALL, kappa_cell=100), time=1, burn_in=0, dt="auto"))


def test_a_cell_that_is_pushed_out_stops_the_run():
    model = Model(tau=1, kappa=0, length=2, ends=True, radius=0.1, potential="40*y")
    with pytest.raises(InputError, match="kappa_cell: a cell left the channel"):
        simulate(Run(model=model, time=1, dt=1e-3))


def test_an_escape_is_told_from_pressing_on_the_edge():
    lane = "POLYGON ((0 0, 10 0, 10 1.005, 1.005 1.005, 1.005 10, 0 10, 0 0))"
    model = Model(tau=0.3, geometry="shape", shape=lane, radius=0.5)
    assert velocity.escape(model, np.array([[5 + 0.49j], [0.51 + 7j]])) is None
    assert "x = 5, y = 0.2 is 0.3 beyond" in velocity.escape(model, np.array([[5 + 0.2j]]))
