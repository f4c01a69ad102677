"""The kernel against the paper's equations, written out here with none of the product's code."""

import math

import numpy as np
import pytest
from probes import noise
from stepping import errors, short_run

from velalign import Model
from velalign.simulation.runner import sample_paths


def papers_step(x, y, theta, kicks, tau, kappa, dt, length=None, radius=1.0, kappa_cell=100.0):
    """dr/dt = p + F and dθ/dt = arcsin(p × v/|v|)/τ + ξ, with ⟨ξ(t) ξ(t')⟩ = 2 δ(t - t')."""
    stepped = []
    for i in range(len(x)):
        vx, vy = math.cos(theta[i]) - kappa * x[i], math.sin(theta[i])
        for j in range(len(x) if length else 0):
            dx, dy = x[i] - x[j], math.remainder(y[i] - y[j], length)
            r = math.hypot(dx, dy)
            if j != i and r < 2 * radius:
                vx += kappa_cell * (2 * radius - r) * dx / r
                vy += kappa_cell * (2 * radius - r) * dy / r
        sine = (math.cos(theta[i]) * vy - math.sin(theta[i]) * vx) / math.hypot(vx, vy)
        turn = math.asin(sine) / tau * dt + math.sqrt(2 * dt) * kicks[i]
        stepped.append((x[i] + vx * dt, y[i] + vy * dt, theta[i] + turn))
    return stepped


@pytest.mark.parametrize("train", [{}, {"cells": 25, "length": 50.5}])
@pytest.mark.parametrize(("tau", "agrees"), [(0.3, True), (0.303, False)])
def test_the_kernel_follows_the_papers_equations(train, tau, agrees):
    run = short_run(Model(tau=0.3, kappa=1000, **train), "float64", steps=300)
    paths = sample_paths(run)
    fast = np.stack([paths.x, paths.y, paths.theta], axis=-1)
    literal = [fast[0]]
    for kicks in noise(run, run.steps):
        state = np.transpose(literal[-1])
        literal.append(papers_step(*state, kicks, tau, 1000, run.dt, train.get("length")))
    assert (errors(fast, np.array(literal)).max() < 1e-6) == agrees
