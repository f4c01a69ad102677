"""The diffusivity, MSD and angles of simulated runs, against the theory at finite confinement."""

import math

import numpy as np
import pytest

from velalign import AccuracyWarning, Model, Run, angle_distribution, observe, simulate
from velalign.analysis.uncertainty import Z95
from velalign.theory import exact

MODEL, OTHER = Model(tau=0.3, kappa=5), Model(tau=0.3, kappa=7)


@pytest.fixture(scope="module")
def run():
    return simulate(Run(model=MODEL, time=2e5, dt=1e-3))


def test_the_diffusivity_matches_its_own_theory_and_no_other(run):
    found = observe(run, "diffusivity")
    error = (found.ci_high - found.ci_low) / (2 * Z95)
    assert abs(found.value - exact.diffusivity(MODEL).value) < 3 * error
    assert abs(found.value - exact.diffusivity(OTHER).value) > 3 * error


def test_short_replicas_give_a_lower_bound():
    model = Model(tau=0.1, kappa=100)
    with pytest.warns(AccuracyWarning, match="lower bound"):
        found = observe(simulate(Run(model=model, time=1e4, dt=1e-3)), "diffusivity")
    assert math.isnan(found.value)
    assert 50 < found.ci_low < exact.diffusivity(model).value < found.ci_high


def test_the_msd_matches_its_own_theory_and_no_other(run):
    lags = np.array([2.0, 6.0, 20.0])
    curve = observe(run, "msd").set_index("lag").loc[lags]
    mean, error = curve["msd_along"], curve["msd_along_error"]
    assert (abs(mean - exact.msd_along(MODEL, lags)) < 3 * error).all()
    assert (abs(mean - exact.msd_along(OTHER, lags)) > 3 * error).all()


def test_the_angles_match_their_own_theory_and_no_other(run):
    bins, edges = angle_distribution(run, bins=16), np.linspace(-np.pi, np.pi, 17)
    own, other = (
        (((bins["density"] - exact.angle_density(model, edges)) / bins["error"]) ** 2).mean()
        for model in (MODEL, OTHER)
    )
    assert own < 3 < other
