"""The error bounds that docs/performance.md states."""

import math

import numpy as np
import pytest
from probes import LANES, probe

from velalign import Model, Run
from velalign.simulation.engine.lanes import inline
from velalign.simulation.engine.vector_math import atan_ratio, exp, minus_two_log, sin_cos, tanh

POINTS = 100_000


def evaluate_all(work, c, record, step, stop):
    for at in range(0, c.stride, LANES):
        work.offset[at], work.sign[at] = sin_cos(work.offset[at])
        work.left[at] = atan_ratio(work.left[at], work.right[at])
        work.speed[at] = minus_two_log(work.speed[at])
    return stop


@pytest.mark.parametrize(
    ("precision", "sin_cos_bound", "atan_bound", "log_bound"),
    [("float32", 2e-6, 1e-6, 2e-6), ("float64", 1e-15, 1e-15, 1e-15)],
)
def test_error_bounds(precision, sin_cos_bound, atan_bound, log_bound):
    run = Run(model=Model(tau=1), time=100, replicas=POINTS, burn_in=0, precision=precision)
    work, evaluate = probe(evaluate_all, run)
    size = len(work.offset)
    turn, scale = np.linspace(-math.pi, math.pi, size), np.resize([1e-12, 1e-3, 1, 500], size)
    work.offset[:], work.left[:], work.right[:] = (
        turn / 2,
        scale * np.sin(turn),
        scale * np.cos(turn),
    )
    work.left[0] = work.right[0] = 0  # no velocity, no torque
    work.speed[:] = np.concatenate(
        [np.geomspace(2.0**-32, 1, size // 2), np.linspace(0.3, 1, size // 2)]
    )
    angle, rise, run_, uniform = (
        row.astype(float) for row in (work.offset, work.left, work.right, work.speed)
    )

    evaluate()

    assert np.abs(work.offset - np.sin(angle)).max() < sin_cos_bound
    assert np.abs(work.sign - np.cos(angle)).max() < sin_cos_bound
    assert np.abs(work.left - np.arctan2(rise, np.abs(run_))).max() < atan_bound
    assert (np.abs(work.speed + 2 * np.log(uniform)) <= -2 * np.log(uniform) * log_bound).all()


def formulas(x, exp, tanh):
    """What a new law might use, written once for lanes and for NumPy."""
    powers = x**2, x**3, x**-2, x**0, x**3.0, x**0.5, abs(x) ** 1.7, 1.1**x, abs(x) ** tanh(x)
    return (-x, abs(x), exp(x), tanh(x), *powers)


formulas_of_lanes = inline(formulas)


def evaluate_formulas(work, c, record, step, stop):
    for at in range(0, c.stride, LANES):
        for row, values in enumerate(formulas_of_lanes(work.offset[at], exp, tanh)):
            work.angle_noise[row * c.stride + at] = values
    return stop


@pytest.mark.slow
@pytest.mark.parametrize(
    ("precision", "bound", "smallest"), [("float32", 1e-6, 2e-38), ("float64", 1e-15, 4e-308)]
)
def test_operators_exp_and_tanh_agree_with_numpy(precision, bound, smallest):
    sizes = np.concatenate([np.geomspace(1e-6, 80, 2000), [0, 1, 200, 2000]])
    run = Run(model=Model(tau=1), time=1, replicas=2 * len(sizes), precision=precision)
    work, evaluate = probe(evaluate_formulas, run)
    work.offset[:] = np.resize([sizes, -sizes], len(work.offset))
    evaluate()
    with np.errstate(all="ignore"):
        exact = np.array(formulas(work.offset.astype(float), np.exp, np.tanh)).astype(precision)
    found = work.angle_noise[: len(exact)]
    np.testing.assert_allclose(found[:8], exact[:8], rtol=bound, atol=smallest)
    # A real power's error grows with the size of its logarithm.
    np.testing.assert_allclose(found[8:], exact[8:], rtol=30 * bound, atol=smallest)
