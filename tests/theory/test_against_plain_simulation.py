"""The solvers against Euler–Maruyama on the literal equations, sharing no code with them.

Each comparison allows three standard errors, and must reject the theory of a different model.
"""

import numpy as np
import pytest

from velalign.theory import finite
from velalign.theory.correlations import msd_along, velocity_autocorrelation


def step(theta, x, dt, rng, *, tau, kappa=0.0, width=np.inf, law="arcsin"):
    px, py = np.cos(theta), np.sin(theta)
    vx = np.clip(px - kappa * x, (-width / 2 - x) / dt, (width / 2 - x) / dt)
    torque = px * py - py * vx
    if law != "cross":
        torque = np.clip(torque / np.sqrt(vx**2 + py**2), -1, 1)
    if law == "arcsin":
        torque = np.arcsin(torque)
    return theta + torque * dt / tau + rng.normal(0, np.sqrt(2 * dt), x.size), x + vx * dt


def survivors(theta, x, dt, duration, rng, model):
    """How many cells have kept the sign of sin θ, after each step."""
    counts = []
    for _ in range(round(duration / dt)):
        before = np.sin(theta)
        theta, x = step(theta, x, dt, rng, **model)
        # A Brownian bridge finds crossings within the step, which removes the √Δt bias.
        kept = before * np.sin(theta) > dt * rng.exponential(size=x.size)
        theta, x = theta[kept], x[kept]
        counts.append(x.size)
    return np.array(counts)


def decay_time(counts, dt):
    """Exposure over events, and its standard error."""
    events = counts[0] - counts[-1]
    time = np.trapezoid(counts, dx=dt) / events
    return time, time / np.sqrt(events)


def stationary(cells, dt, rng, model):
    theta = rng.uniform(0, 2 * np.pi, cells)
    x = rng.uniform(-0.5, 0.5, cells) * model.get("width", 0)
    for _ in range(round(6 / dt)):
        theta, x = step(theta, x, dt, rng, **model)
    return theta, x


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "wrong"),
    [
        ({"tau": 0.3, "kappa": 5}, {"law": "cross"}),
        ({"tau": 0.3, "kappa": 10, "law": "cross"}, {"law": "sine"}),
        ({"tau": 0.3, "width": 0.33}, {"width": 0.4}),
        ({"tau": 0.5, "width": 0.2, "law": "sine"}, {"law": "arcsin"}),
    ],
)
def test_tail_time(model, wrong):
    cells, dt, cutoff = 20_000, 4e-3, 1.5
    rng = np.random.default_rng(1)
    counts = survivors(np.full(cells, np.pi / 2), np.zeros(cells), dt, 8, rng, model)
    measured, error = decay_time(counts[round(cutoff / dt) :], dt)
    assert abs(finite.tail_time(**model).value - measured) < 3 * error
    assert abs(finite.tail_time(**model | wrong).value - measured) > 3 * error


@pytest.mark.slow
def test_an_early_fit_in_a_wide_channel_falls_short_of_the_tail_time():
    model, dt = {"tau": 0.3, "width": 4}, 0.01
    rng = np.random.default_rng(2)
    counts = survivors(*stationary(40_000, dt, rng, model), dt, 2, rng, model)
    measured, error = decay_time(counts[round(1 / dt) :], dt)
    assert abs(finite.fitted_tail_time(cutoff=1.5, **model).value - measured) < 3 * error
    assert abs(finite.tail_time(**model).value - measured) > 3 * error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "wrong"),
    [({"tau": 0.3, "kappa": 3}, {"kappa": 5}), ({"tau": 0.3, "width": 1}, {"width": 0.7})],
)
def test_diffusivity(model, wrong):
    cells, dt, rng = 12_000, 0.01, np.random.default_rng(4)
    theta, x = stationary(cells, dt, rng, model)
    start = np.sin(theta)
    y = start * dt / 2
    for _ in range(round(10 / dt)):
        theta, x = step(theta, x, dt, rng, **model)
        y += np.sin(theta) * dt
    products = start * y  # D = ∫ ⟨v(0) v(t)⟩ dt
    measured, error = products.mean(), products.std() / np.sqrt(cells)
    assert abs(finite.diffusivity(**model).value - measured) < 3 * error
    assert abs(finite.diffusivity(**model | wrong).value - measured) > 3 * error


@pytest.mark.slow
def test_correlations_between_walls():
    model, cells, dt, stride = {"tau": 0.3, "width": 0.5}, 6000, 4e-3, 25
    rng = np.random.default_rng(3)
    theta, x = stationary(cells, dt, rng, model)
    y, velocities, positions = np.zeros(cells), [], []
    for index in range(round(10 / dt)):
        if index % stride == 0:
            velocities.append(np.sin(theta))
            positions.append(y)
        y = y + np.sin(theta) * dt
        theta, x = step(theta, x, dt, rng, **model)
    v, y = np.array(velocities), np.array(positions)
    for gap in (3, 10, 30):
        for theory, samples in (
            (velocity_autocorrelation, v[gap:] * v[:-gap]),
            (msd_along, (y[gap:] - y[:-gap]) ** 2),
        ):
            per_cell, lag = samples.mean(axis=0), gap * stride * dt
            measured, error = per_cell.mean(), per_cell.std() / np.sqrt(cells)
            assert abs(theory(lag, **model) - measured) < 3 * error
            assert abs(theory(lag, 0.3, width=0.35) - measured) > 3 * error
