"""Which models have a theory."""

import numpy as np
import pytest
from pytest import approx

from velalign import Model
from velalign.theory import exact, strong


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"tau": 0.3, "kappa": 10, "radius": 3, "speed_time": 5}, 2.892),
        ({"tau": 0.1, "kappa": 100}, 1252.0),
        ({"tau": 0.05, "kappa": 1000}, 2.567e8),
        ({"tau": 0.03, "kappa": 1000}, 0.1791 * strong.tail_time(0.03)),
        ({"tau": 0.001, "width": 0.1, "law": "none"}, 1),
    ],
)
def test_a_plain_model_has_its_exact_time(settings, expected):
    assert exact.turnaround_time(Model(**settings)).value == approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "settings",
    [{"speed_spread": 0.1}, {"ends": True, "length": 20}, {"cells": 2, "length": 9}, {"tau": 1e-3}],
)
def test_other_models_have_none(settings):
    model = Model(**{"tau": 0.3} | settings)
    assert exact.turnaround_time(model) is None
    assert exact.diffusivity(model) is None
    assert exact.msd_along(model, np.ones(1)) is None
    assert exact.angle_density(model, np.arange(3.0)) is None


def test_a_law_that_only_the_simulation_knows_has_none():
    model = Model(tau=0.3)
    object.__setattr__(model, "law", "tangent")
    assert exact.turnaround_time(model) is None


@pytest.mark.parametrize("kappa", [0, 1e-5, 0.3, 30])
def test_the_msd_in_a_trap_has_twice_the_diffusivity_as_its_late_slope(kappa):
    model = Model(tau=0.3, kappa=kappa)
    early, late = exact.msd_along(model, np.array([200, 201]))
    assert (late - early) / 2 == approx(exact.diffusivity(model).value, rel=1e-3)


@pytest.mark.parametrize("across", [{"kappa": 1e8}, {"width": 1e-8}])
def test_the_angles_reach_boltzmanns_distribution(across):
    edges = np.linspace(-np.pi, np.pi, 8)
    inside = edges[:-1, None] + np.diff(edges)[0] * (np.arange(200) + 0.5) / 200
    expected = strong.boltzmann(inside, 0.3, law="sine").mean(axis=1)
    density = exact.angle_density(Model(tau=0.3, law="sine", **across), edges)
    assert density == approx(expected, rel=1e-3)
