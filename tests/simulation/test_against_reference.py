"""Every kernel against the plain integrator, step by step, under the same noise."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stepping import errors, kernel_and_reference, short_run

from velalign import Model
from velalign.model.laws import LAW_FORMULAS
from velalign.model.patterns import PATTERNS
from velalign.model.system import settings_of
from velalign.simulation.ensemble import Intervals
from velalign.simulation.runner import sample_paths, stream

pytestmark = pytest.mark.slow

TINY, SMALL = ({"radius": radius, "kappa_cell": 100} for radius in (0.025, 0.05))
CHANNEL = {"length": 2.5, "ends": True}
MODELS = {
    "paper": Model(tau=0.3),
    "free": Model(tau=0.3, kappa=0),
    "weak trap": Model(tau=0.1, kappa=1),
    "narrow walls": Model(tau=0.3, width=4e-4),
    "wide walls": Model(tau=0.3, width=0.1),
    "sine law": Model(tau=0.3, kappa=30, law="sine"),
    "cross law at walls": Model(tau=0.3, width=0.01, law="cross"),
    "no alignment": Model(tau=0.3, kappa=30, law="none", **CHANNEL),
    "varying speed": Model(tau=0.3, kappa=30, speed_spread=1, speed_time=0.05),
    "ends": Model(tau=0.3, kappa=30, **CHANNEL),
    "train": Model(tau=0.3, cells=25, length=50.5),
    "long train": Model(tau=0.3, kappa=100, cells=40, length=81),
    "passing": Model(tau=0.5, kappa=0.1, cells=12, length=0.6, **TINY),
    "soft passing pair": Model(tau=0.5, kappa=0, cells=2, length=0.1, radius=0.025, kappa_cell=5),
    "everything": Model(
        tau=0.5, width=0.1, cells=7, length=0.4, **TINY, ends=True, speed_spread=0.5
    ),
    # Small cells travel many radii in these few steps, so their neighbours are listed many times.
    "box": Model(
        tau=0.3, geometry="box", cells=12, density=0.8, **SMALL, attraction=0.3, law="sine"
    ),
    "disc": Model(tau=0.3, geometry="disc", cells=7, density=0.6, **SMALL),
    "ring": Model(tau=0.3, geometry="ring", cells=10, pattern_radius=0.2, kappa=30, **SMALL),
    "strip": Model(tau=0.5, width=0.3, cells=11, length=0.5, **SMALL, ends=True, speed_spread=0.5),
}


# Each law and each pattern is tried, whether or not a case above was written for it.
SQUARE = "POLYGON ((0 0, 1 0, 1 1, 0 1, 0 0))"
for law in sorted(LAW_FORMULAS.keys() - {model.law for model in MODELS.values()}):
    MODELS[f"{law} law"] = Model(tau=0.3, kappa=30, law=law)
for name in sorted(PATTERNS.keys() - {model.geometry for model in MODELS.values()}):
    outline = {"shape": SQUARE} if "shape" in settings_of(PATTERNS[name]) else {}
    filled = {} if name == "plane" else {"density": 0.6}  # open space has no density
    MODELS[name] = Model(tau=0.3, geometry=name, cells=7, **SMALL, **outline, **filled)


@pytest.mark.parametrize("name", MODELS)
def test_float64_follows_the_same_trajectory(name):
    fast, plain = kernel_and_reference(short_run(MODELS[name], "float64"), restart=False)
    # The plain arcsin loses half its digits near ±1, and contacts then amplify the difference.
    assert errors(fast, plain).max() < 1e-6


@pytest.mark.parametrize("name", MODELS)
def test_float32_takes_the_same_steps(name):
    run = short_run(MODELS[name], "float32")
    fast, plain = kernel_and_reference(run, restart=True)
    error, model = errors(fast, plain)[1:], run.model
    # The polynomials' bound, plus the rounding of an overlap times the stiffness.
    velocity_error = (
        4e-6 * fast[..., 3].max() + (model.cells > 1) * 5e-7 * model.kappa_cell * model.radius
    )
    assert error[..., :2].max() < (velocity_error + 3e-6 * bool(model.width)) * run.dt
    assert error[..., 3].max() < 1e-6
    # θ is stored to 2.4e-7, and the direction of a velocity near 0 is ill-conditioned.
    speed = np.linalg.norm(np.diff(fast[..., :2], axis=0), axis=-1) / run.dt
    too_far = error[..., 2] > 1e-6 + velocity_error / np.maximum(speed, 1e-12) * run.dt / model.tau
    # So is the length of a split step's parts, when a cell grazes a wall.
    assert too_far.mean() <= (0.005 if model.width else 0)


@pytest.mark.parametrize("wrong", [{"law": "sine"}, {"tau": 0.303}, {"kappa": 990.0}])
def test_a_slightly_wrong_model_is_noticed(wrong):
    run = short_run(MODELS["paper"], "float32")
    error = errors(*kernel_and_reference(run, True, dataclasses.replace(run.model, **wrong)))
    assert np.quantile(error[..., 2], 0.99) > 1e-6


@settings(max_examples=15)
@given(tau=st.floats(0.05, 5), kappa=st.floats(0, 20), dt=st.floats(1e-5, 1e-2))
def test_any_trap_takes_the_same_steps(tau, kappa, dt):
    run = short_run(Model(tau=tau, kappa=kappa), "float64", steps=70, dt=dt)
    assert errors(*kernel_and_reference(run, restart=True)).max() < 1e-8


def test_steps_larger_than_a_well_still_wrap():
    run = short_run(Model(tau=2, kappa=0.5), "float64", dt=0.2)
    assert errors(*kernel_and_reference(run, restart=True)).max() < 1e-8


def test_the_cases_reach_what_they_are_meant_to():
    def paths(name):
        return sample_paths(short_run(MODELS[name], "float64"))

    passing = paths("passing").y
    assert (np.diff(passing[-1]) < 0).any()
    assert np.abs(paths("ends").y).max() > CHANNEL["length"] / 2 - 1
    assert paths("varying speed").speed.min() < 0.01
    on_wall = np.abs(paths("narrow walls").x) == 2e-4
    assert (on_wall[1:] & ~on_wall[:-1]).sum() > 30
    train = paths("train")
    assert (np.diff(train.y, axis=0) * np.sin(train.theta[:-1]) < 0).any()  # pushed backwards


@pytest.mark.parametrize("name", ["paper", "narrow walls", "passing", "strip"])
def test_intervals_are_the_sign_changes_of_every_step(name):
    run = dataclasses.replace(short_run(MODELS[name], "float64", steps=5000), burn_in=0.0123)
    upwards = np.sin(sample_paths(run).theta) > 0
    batches = [batch for batch in stream(run) if isinstance(batch, Intervals)]
    columns = map(np.concatenate, zip(*batches, strict=True))
    replica, cell, steps, first, finished, heading, _ = columns
    assert finished.sum() > 20
    for column, signs in enumerate(upwards.T):
        own = replica * run.model.cells + cell == column
        crossings = np.flatnonzero(signs[1:] != signs[:-1]) + 1
        assert steps[own].tolist() == np.diff([0, *crossings, run.steps]).tolist()
        assert (heading[own] > 0).tolist() == signs[[0, *crossings]].tolist()
        assert first[own].tolist() == [True] + [False] * len(crossings)
        assert finished[own].tolist() == [True] * len(crossings) + [False]
