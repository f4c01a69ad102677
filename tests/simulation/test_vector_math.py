"""The error bounds that docs/performance.md states."""

import math

import numpy as np
import pytest
from probes import LANES, compiled

from velalign import Model, Run
from velalign.simulation.ensemble import Ensemble
from velalign.simulation.vector_math import atan_ratio, minus_two_log, sin_cos

POINTS = 100_000


def evaluate_all(work_pointer, constants_pointer, step, stop):
    work, c = work_pointer[0], constants_pointer[0]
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
    ensemble = Ensemble(run, range(POINTS))
    ensemble.kernel, work = compiled(evaluate_all, precision), ensemble.work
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

    list(ensemble.advance(1))

    assert np.abs(work.offset - np.sin(angle)).max() < sin_cos_bound
    assert np.abs(work.sign - np.cos(angle)).max() < sin_cos_bound
    assert np.abs(work.left - np.arctan2(rise, np.abs(run_))).max() < atan_bound
    assert (np.abs(work.speed + 2 * np.log(uniform)) <= -2 * np.log(uniform) * log_bound).all()
