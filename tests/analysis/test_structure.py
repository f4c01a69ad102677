"""Hexatic order, clusters and number fluctuations, on arrangements whose values are known."""

import math

import numpy as np
import pytest

from velalign import Model, Run, observe, simulate
from velalign.analysis import onset
from velalign.analysis.moments import Moments
from velalign.analysis.settling import PARTS, Settling
from velalign.observables.structure import cluster_sizes, number_variance, psi6

BOX = Model(tau=1, geometry="box", length=60, cells=100)


def test_a_triangular_lattice_has_perfect_hexatic_order_at_its_own_angle():
    row, place = np.divmod(np.arange(100), 10)
    lattice = (place + row / 2 + 1j * row * math.sqrt(3) / 2) * 2
    both = np.array([lattice, lattice * np.exp(0.2j)])
    inside = (row % 9 > 0) & (place % 9 > 0)
    found = psi6(BOX, both)[:, inside]
    assert found[0] == pytest.approx(1) and found[1] == pytest.approx(np.exp(1.2j))


def test_random_places_have_the_hexatic_order_of_six_random_bonds():
    places = np.random.default_rng(1).uniform(-90, 90, (200, 100, 2)) @ [1, 1j]
    squares = (np.abs(psi6(BOX, places)) ** 2).mean(axis=1)
    assert squares.mean() == pytest.approx(1 / 6, abs=3.3 * squares.std() / math.sqrt(200))


def test_clusters_reach_across_a_periodic_edge_and_not_between_snapshots():
    places = np.array([[29, -29, -27, 0, 2.1j, 10], [0, 5, 10, 15, 20, 22.3]])
    assert cluster_sizes(BOX, places, np.ones(6)).tolist() == [[3, 3, 3, 2, 2, 1], [1] * 6]
    sticky = Model(tau=1, geometry="box", length=60, cells=6, attraction=1)
    assert cluster_sizes(sticky, places, np.ones(6))[1].tolist() == [1, 1, 1, 1, 2, 2]


@pytest.mark.parametrize(
    ("model", "windows"), [(BOX, 16), (Model(tau=1, cells=100, length=600), 4)]
)
def test_independent_cells_have_binomial_number_fluctuations(model, windows):
    places = np.random.default_rng(1).uniform(-600, 600, (2000, 100, 2)) @ [1, 1j]
    found, share = number_variance(model, places, 4), 1 / windows
    error = found.std() / math.sqrt(2000)
    assert abs(found.mean() - 100 * share * (1 - share)) < 3.3 * error
    assert abs(found.mean() - 100 * share) > 3.3 * error  # Poisson's, for an open system


@pytest.mark.parametrize("cells", [2, 3, 5, 25, 400])
@pytest.mark.parametrize("is_vector", [False, True])
def test_independent_cells_are_never_ordered_and_aligned_ones_are(cells, is_vector):
    def moments(theta):
        parts = np.exp(1j * theta) if is_vector else np.sin(theta)
        size = np.abs(parts.mean(axis=1))
        return Moments(size.mean(), (size**2).mean(), (size**4).mean(), (np.abs(parts) ** 2).mean())

    random = np.random.default_rng(1)
    for _ in range(20):
        independent = moments(random.uniform(0, 2 * math.pi, (200, cells)))
        assert not independent.is_ordered(cells, is_vector=is_vector)
    aligned = moments(random.normal(math.pi / 2, 0.7, (200, cells)))
    assert aligned.is_ordered(cells, is_vector=is_vector)


@pytest.mark.parametrize("starts", [4, 32])
def test_settling_tells_steady_starts_from_drifting_and_frozen_ones(starts):
    random = np.random.default_rng(1)
    steady = random.normal(size=(200, PARTS, starts))
    assert sum(not Settling.of(means).is_settled for means in steady) <= 5
    drifting = steady + np.linspace(0, 12, PARTS)[:, None]
    assert all(Settling.of(means).drifts for means in drifting)
    frozen = steady + 10 * (np.arange(starts) % 2)
    assert all(Settling.of(means).is_frozen for means in frozen)
    assert all(Settling.of(means, negligible=20).is_settled for means in frozen)


def test_binder_curves_cross_at_the_onset_and_the_interval_covers_it(monkeypatch):
    monkeypatch.setattr(onset, "RESAMPLES", 200)
    random, taus = np.random.default_rng(1), np.linspace(0.3, 0.7, 9)

    def cumulants(size, at):
        exact = 0.5 - np.tanh((taus - at) * size) / 6
        return np.column_stack([exact + random.normal(0, 0.01, 9), np.full(9, 0.01)])

    found = [
        onset.binder_crossing(taus, cumulants(4, 0.48), cumulants(12, 0.48)) for _ in range(60)
    ]
    assert np.mean([low < 0.48 < high for _, low, high in found]) > 0.95 - 3 * 0.028
    assert np.mean([low < 0.52 < high for _, low, high in found]) < 0.3
    beyond = onset.binder_crossing(taus, cumulants(2, 0.9), cumulants(12, 0.9))
    assert math.isnan(beyond.value) and beyond.ci_high == math.inf


@pytest.mark.slow
def test_many_replicas_of_many_cells_still_show_that_their_structure_has_not_settled():
    model = Model(tau=1, geometry="box", cells=400, density=0.4, attraction=1, speed=0.3)
    run = Run(model=model, time=16 * 8, dt=1e-3, replicas=16, burn_in=0, sample_interval=0.1)
    with pytest.warns(UserWarning, match="still drifting"):
        assert math.isnan(observe(simulate(run), "largest_cluster").ci_low)
