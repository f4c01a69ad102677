"""Boxes, discs and rings against exact results, and against a plain float64 integrator.

That one took Euler–Maruyama steps of the literal equations at Δt = 1e-3, after a burn-in of 100.
Its values are given ± one standard error.
"""

import math

import numpy as np
import pytest
from scipy import optimize, special

from velalign import Model, Run
from velalign.simulation.runner import sample_paths
from velalign.theory import strong


def paths_of(model, replicas, time, **settings):
    """x + iy and exp(iθ), shaped (samples, replicas, cells)."""
    paths = sample_paths(Run(model=model, time=time * replicas, replicas=replicas, **settings))
    shape = (-1, replicas, model.cells)
    return (paths.x + 1j * paths.y).reshape(shape), np.exp(1j * paths.theta).reshape(shape)


def mean_and_error(values):
    """Of values shaped (samples, replicas), with the error from the scatter between replicas."""
    means = values.mean(axis=0)
    return means.mean(), means.std(ddof=1) / math.sqrt(means.size)


def orbit(law, kappa_tau, kappa=1e5):
    """Radius and rate in a round trap, in units of κ, which is so large that noise is slight."""
    model = Model(tau=kappa_tau / kappa, kappa=kappa, law=law, geometry="ring", pattern_radius=0)
    times = {"dt": 1e-3 / kappa, "burn_in": 200 / kappa, "sample_interval": 0.5 / kappa}
    position, _ = paths_of(model, 32, 10 / kappa, **times)
    turns = np.angle(position[1:] / position[:-1])
    return kappa * np.abs(position).mean(), np.abs(turns.mean(axis=0)).mean() / 0.5


BALANCES = {
    "arcsin": lambda lag: lag * math.tan(lag),
    "sine": lambda lag: math.sin(lag) ** 2 / math.cos(lag),
    "cross": lambda lag: math.sin(lag) ** 2,
}


@pytest.mark.parametrize("law", BALANCES)
def test_a_cell_orbits_a_round_trap_as_its_own_law_says_and_no_other(law):
    found = orbit(law, 0.5)
    for other, balance in BALANCES.items():
        lag = optimize.brentq(lambda lag, balance=balance: balance(lag) - 0.5, 0, 1.5)
        exact = math.sin(lag), 1 / math.tan(lag)
        assert (found == pytest.approx(exact, rel=4e-3)) == (other == law)  # Euler's error is κΔt


def test_under_the_cross_law_a_slowly_aligning_cell_stalls_instead():
    radius, rate = orbit("cross", 1.5)
    assert radius == pytest.approx(1, abs=1e-3)
    assert rate < 0.01


def test_a_narrow_ring_tilts_the_polarity_outwards():
    model = Model(tau=0.5, geometry="ring", pattern_radius=0.5)
    position, polarity = paths_of(model, 128, 50, sample_interval=0.1)
    found, error = mean_and_error((polarity * abs(position) / position).real[..., 0])
    angle = np.linspace(-math.pi, math.pi, 2000, endpoint=False)

    def exact(radius):
        weight = strong.boltzmann(angle, model.tau) * np.exp(np.cos(angle) / radius)
        return np.average(np.cos(angle), weights=weight)

    assert abs(found - exact(0.5)) < 3 * error < abs(found - exact(0.55))


def rigid_group(tau, cells):
    """⟨|mean p|²⟩ where every cell's velocity is mean p: the XY model with all pairs coupled.

    Its weight exp(N |mean p|²/2τ) is a Gaussian average over a field h that all cells feel.
    """
    field = np.linspace(1e-6, 3 / tau, 30_000)
    log_weight = cells * (np.log(special.i0e(field)) + field - tau * field**2 / 2)
    weight = field * np.exp(log_weight - log_weight.max())
    return tau**2 * np.average(field**2, weights=weight) - 2 * tau / cells


@pytest.mark.slow
@pytest.mark.parametrize("tau", [0.35, 0.7])
def test_a_rigid_group_with_the_cross_law_orders_below_one_half(tau):
    assert rigid_group(0.51, 10**6) < 1e-3 < 0.03 < rigid_group(0.49, 10**6)
    # The cells are stiff and squeezed together.
    model = Model(tau=tau, law="cross", geometry="box", cells=56, density=0.99, kappa_cell=1000)
    _, polarity = paths_of(model, 18, 16, burn_in=6, sample_interval=0.1)
    found, error = mean_and_error(abs(polarity.mean(axis=2)) ** 2)
    assert abs(found - rigid_group(tau, 56)) < 3 * error < abs(found - rigid_group(0.5, 56)) / 2


DISC = {"geometry": "disc", "cells": 19, "pattern_radius": 5.5}
RING = {"geometry": "ring", "cells": 10, "pattern_radius": 5, "kappa": 100}


def order(model, replicas, time):
    position, polarity = paths_of(model, replicas, time, dt=1e-3, sample_interval=0.5)
    if model.pattern.is_round:
        polarity = (polarity * abs(position) / position).imag
    return mean_and_error(abs(polarity.mean(axis=2)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "value", "error"),
    [
        (Model(tau=0.1, **DISC), 0.611, 0.005),
        (Model(tau=0.3, **DISC), 0.464, 0.005),
        (Model(tau=1, **DISC), 0.200, 0.005),
        (Model(tau=0.3, **RING), 0.732, 0.005),
        (Model(tau=0.1, geometry="box", cells=256, length=40), 0.090, 0.002),
    ],
)
def test_order_matches_a_plain_float64_integrator(model, value, error):
    found, own_error = order(model, *((16, 300) if model.pattern.is_round else (6, 200)))
    assert abs(found - value) < 3 * math.hypot(error, own_error) < 0.2 * value


@pytest.mark.slow
def test_a_dense_box_flocks_as_in_that_integrator():
    found, _ = order(Model(tau=1, geometry="box", cells=256, length=30), 4, 150)
    assert found == pytest.approx(0.505, rel=0.02)  # a start that stays a crystal gives 0.522


def test_a_hundred_cells_share_a_strip_without_overlapping_much():
    model = Model(tau=0.3, cells=100, length=30, width=20)
    position, _ = paths_of(model, 1, 20, dt=1e-3, burn_in=0)
    assert abs(position.real).max() == 10
    apart = position[-1, 0, :, None] - position[-1, 0]
    apart -= 30j * np.round(apart.imag / 30)
    assert 1.85 < abs(apart)[np.triu_indices(100, 1)].min() < 2
