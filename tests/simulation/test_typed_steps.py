"""Kernels that are compiled from typed terms, against the plain integrator, step by step."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stepping import errors, kernel_and_reference, short_run

from velalign import AccuracyWarning, InputError, Model, Run, simulate
from velalign.model.formula.expression import OPERATIONS
from velalign.model.formula.parsing import FUNCTIONS
from velalign.simulation import program
from velalign.simulation.runner import sample_paths
from velalign.simulation.workspace import Variant

pytestmark = pytest.mark.slow

HOLED = (
    "MULTIPOLYGON (((100 0, 101 0, 101 0.4, 100.6 0.5, 100.9 1, 100 1, 100 0), "
    "(100.2 0.3, 100.4 0.3, 100.3 0.6, 100.2 0.3)), ((102 0, 102.6 0, 102 0.5, 102 0)))"
)
KINDS = {
    "small": {"share": 2, "radius": 0.04, "tau": 0.1, "a": 3},
    "large": {"share": 1, "radius": 0.07, "speed": 2},
}
MODELS = {
    "wavy channel": Model(
        tau=0.3,
        kappa=0,
        potential="15*(x - a*sin(pi*y))**2",
        torque="b*cos(theta) + x*theta",
        law="-cross + dot*cross",
        parameters={"a": 0.2, "b": 0.5},
        angular_noise=0.4,
        translational_noise=0.1,
    ),
    "walls": Model(
        tau=0.3,
        width=0.05,
        law="asin(cross/hypot(cross, dot))",
        torque="1",
        potential="cos(y)",
        angular_noise=2,
    ),
    "shaken between walls": Model(tau=0.3, width=0.05, law="none", translational_noise=1e-3),
    "mixture in a box": Model(
        tau=0.3,
        geometry="box",
        cells=12,
        density=0.7,
        kinds=KINDS,
        parameters={"a": 1},
        attraction=0.2,
        kappa_cell=100,
        speed_spread=0.3,
        reach=0.16,
        pair_force="a*(1 - r/reach)",
        pair_torque="a*sin(turn) - 2*sin(bearing) + r*bearing*turn + cos(turn)*cos(bearing)",
        potential="0.1*a*cos(2*pi*x/length)",
    ),
    "unequal cells on a disc": Model(
        tau=0.3,
        geometry="disc",
        cells=7,
        density=0.7,
        radius=0.05,
        radius_spread=0.2,
        kappa_cell=100,
    ),
    "shape": Model(tau=0.3, geometry="shape", shape=HOLED, radius=0.03),
    "unequal cells in a shape": Model(
        tau=0.3,
        geometry="shape",
        shape=HOLED,
        cells=20,
        radius=0.05,
        kappa_cell=100,
        radius_spread=0.1,
    ),
}


def quiet_run(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        return short_run(*arguments, **options)


@pytest.mark.parametrize("name", MODELS)
def test_typed_terms_take_the_plain_steps(name):
    run = quiet_run(MODELS[name], "float64", steps=150, burn_in=0, dt=1e-3)
    error = errors(*kernel_and_reference(run, restart=True))
    assert error.max() < 1e-8


@pytest.mark.parametrize("name", ["wavy channel", "mixture in a box", "shape"])
def test_float32_takes_the_same_steps(name):
    run = quiet_run(MODELS[name], "float32", steps=150, dt=1e-3)
    error = errors(*kernel_and_reference(run, restart=True))
    assert error[..., :2].max() < 3e-5 * run.dt
    assert np.quantile(error[..., 2], 0.99) < 1e-6


@pytest.mark.parametrize("name", ["mixture in a box", "unequal cells on a disc"])
def test_a_loaded_runs_velocities_are_those_of_the_next_step(name):
    cells = simulate(quiet_run(MODELS[name], "float64", steps=150, dt=1e-3))
    moves = cells.trajectory.groupby(["replica", "cell"])[["x", "y"]].diff(-1).dropna() / -1e-3
    assert cells.velocities.loc[moves.index, ["vx", "vy"]].values == pytest.approx(moves.values)


def test_cells_press_on_every_part_of_the_shape_and_feel_its_exact_force():
    """Cells are set all round the edge, to both sides of it, and take one step."""
    model, random = MODELS["shape"], np.random.default_rng(1)
    edge = model.pattern.room(model.radius).boundary
    places = np.array([edge.interpolate(at).coords[0] for at in np.linspace(0, edge.length, 1500)])
    x, y = (places + random.uniform(-0.02, 0.02, places.shape)).T
    start = {"x": x, "y": y, "theta": random.uniform(-3, 3, x.size), "replica": np.arange(x.size)}
    run = short_run(model, "float64", steps=1, replicas=x.size, start=start)
    force_errors = errors(*kernel_and_reference(run, restart=True))[1, :, :2].max(axis=1) / run.dt
    assert force_errors.max() < 1e-8


def test_a_periodic_term_is_as_accurate_far_from_the_origin():
    start = {"x": [0.1], "y": [1e6 + 0.3], "theta": [1.0]}
    run = quiet_run(MODELS["wavy channel"], "float32", steps=50, dt=1e-3, start=start)
    assert errors(*kernel_and_reference(run, restart=True))[..., :2].max() < 3e-5 * run.dt


def test_every_function_has_the_plain_value():
    one = ["sin(9*x)", "cos(9*y)", "tan(x)", "sinh(x)", "cosh(x)", "tanh(y)", "exp(x)", "abs(y)"]
    one += ["asin(x)", "acos(x)", "atan(9*y)", "log(2 + x)", "log10(2 + x)", "sqrt(2 + x)"]
    one += [
        "floor(3*y)",
        "sign(x)",
        "step(y)",
        "(2 + x)**-2 * x**5",
        "(2 + x)**sin(y)",
        "(-2 - x)**n",
    ]
    two = ["atan2(x, y)", "hypot(x, y)", "mod(y, 0.3)", "min(x, y)", "max(x, y, 0) - x/(3 + y)"]
    model = Model(tau=1, kappa=2, torque=" + ".join(one + two), parameters={"n": 3})
    aliases = {name for name in FUNCTIONS if name.startswith("arc")} | {"ln", "heaviside"}
    assert all(f"{name}(" in model.torque for name in set(FUNCTIONS) - aliases)
    assert all(repr(name) in repr(model.terms.torque) for name in OPERATIONS)
    run = quiet_run(model, "float64", steps=60, dt=1e-3)
    assert errors(*kernel_and_reference(run, restart=True)).max() < 1e-11


def formulas(*variables):
    leaves = st.sampled_from([*variables, *variables, "a", "0.7", "2"])
    forms = ["({} + {})", "({} - {})", "({} * {})", "({} / (2 + {}**2))", "max({}, {})"]
    forms += ["sin({}) * cos({})", "tanh({}) - exp(-({})**2)", "sqrt(1 + ({})**2) * atan({})"]

    def combined(parts):
        return st.builds(str.format, st.sampled_from(forms), parts, parts)

    return combined(st.recursive(leaves, combined, max_leaves=4))


@settings(max_examples=4)
@given(
    law=formulas("cross", "dot"),
    torque=formulas("x", "y", "theta"),
    potential=formulas("x", "y"),
    pair_force=formulas("r"),
    pair_torque=formulas("r", "bearing", "turn"),
)
def test_random_formulas_take_the_plain_steps(**terms):
    pattern = {"geometry": "disc", "pattern_radius": 0.4, "cells": 4, "radius": 0.1, "reach": 0.5}
    model = Model(tau=1, parameters={"a": -1.3}, **pattern, **terms)
    run = quiet_run(model, "float64", steps=30, dt=1e-4)
    assert errors(*kernel_and_reference(run, restart=True)).max() < 1e-9


def test_the_hand_tuned_forms_agree_with_their_compiled_formulas(monkeypatch):
    """So does any pattern or law that has no hand-tuned form."""
    model = Model(
        tau=0.3,
        kappa=30,
        cells=6,
        length=0.7,
        ends=True,
        radius=0.05,
        attraction=0.3,
        kappa_cell=100,
    )
    run = short_run(model, "float64", steps=200)
    tuned = np.array(sample_paths(run)[1:])
    for name in ("TUNED_LAWS", "TUNED_BOUNDARIES", "TUNED_CONTACTS"):
        monkeypatch.setattr(program, name, {})
    monkeypatch.setattr(program, "TUNED_TRAP", None)
    program.program_of.cache_clear()
    try:
        assert (Variant.of(run).law, Variant.of(run).contacts) == ("compiled", "compiled")
        assert np.abs(np.array(sample_paths(run)[1:]) - tuned).max() < 1e-8
    finally:
        program.program_of.cache_clear()


def test_the_kernels_key_has_the_formula_and_not_its_parameters():
    def key(torque, b):
        return repr(Variant.of(Run(model=Model(tau=1, torque=torque, parameters={"b": b}), time=9)))

    assert key("b*cos(theta)", 0) == key("b*cos(theta)", 1) == key("b * cos(θ)", 2.5)
    assert key("b*cos(theta)", 1) != key("b*sin(theta)", 1)


def test_a_run_that_goes_non_finite_says_where_and_leaves_nothing(tmp_path):
    model = Model(tau=1, kappa=0, torque="log(1.5 - y) / 1e9", angular_noise=0)
    start = {"x": [0.25], "y": [0], "theta": [math.pi / 2]}
    with pytest.raises(InputError, match=r"at time 1\.5.* x = 0\.25, y = 1\.5.*that the torque is"):
        simulate(Run(model=model, time=5, dt=1e-3, start=start), tmp_path / "run")
    assert not list(tmp_path.rglob("*.*"))
