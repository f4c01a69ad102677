"""Whole simulations against closed forms and independently measured values.

Those values, ± one standard error, are from a plain float64 Euler–Maruyama integrator of the
literal equations, at Δt = 1e-4 and looking at the sign once a step. Their errors are those of runs
with (value/error)² intervals in the tail: 2e5 to 4e5 in the trap, and 1e4 to 3e4 between walls.
"""

import dataclasses
import math

import numpy as np
import pytest

from velalign import Model, Run, simulate, turnaround
from velalign.simulation.ensemble import Ensemble
from velalign.simulation.runner import sample_paths
from velalign.theory import finite, strong
from velalign.theory.correlations import free_msd


def measured(tmp_path, model, time, **settings):
    run = Run(model=model, time=time, **settings)
    fit = turnaround(simulate(run, tmp_path / str(hash(run))))
    low, high = fit.fixed_step_time_ci
    return fit.fixed_step_time, (high - low) / 3.92


def score(values, expected):
    return abs(values.mean() - expected) / (values.std(ddof=1) / math.sqrt(values.size))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "value", "error"),
    [
        (Model(tau=0.3), 8.970, 0.020),
        (Model(tau=0.5), 3.313, 0.007),
        (Model(tau=2), 1.313, 0.002),
        (Model(tau=0.3, width=4e-4), 9.16, 0.09),
        (Model(tau=0.5, width=4e-4), 3.36, 0.02),
    ],
)
def test_turnaround_time_matches_a_plain_float64_integrator(tmp_path, model, value, error):
    time, own_error = measured(tmp_path, model, 2e5)
    assert abs(time - value) < 3 * math.hypot(error, own_error)


@pytest.mark.slow
@pytest.mark.parametrize("law", ["arcsin", "sine", "cross"])
def test_each_law_extrapolates_to_its_own_theory_and_no_other(tmp_path, law):
    model = Model(tau=0.3, kappa=30, law=law)
    (fine, fine_error), (coarse, coarse_error) = (
        measured(tmp_path, model, 6e5, dt=dt) for dt in (2.5e-4, 1e-3)
    )
    limit, error = 2 * fine - coarse, math.hypot(2 * fine_error, coarse_error)
    for other in ("arcsin", "sine", "cross"):
        exact = finite.tail_time(0.3, kappa=30, law=other).value
        assert (abs(limit - exact) < 3 * error) == (other == law)


@pytest.mark.slow
def test_float32_and_float64_agree_far_within_the_statistical_error(tmp_path):
    single, error = measured(tmp_path, Model(tau=0.3), 1e5)
    double, _ = measured(tmp_path, Model(tau=0.3), 1e5, precision="float64")
    assert abs(single - double) < error / 5


def test_angles_are_boltzmann_distributed_from_the_first_sample():
    theta = sample_paths(Run(model=Model(tau=0.3), time=8192, replicas=4096, burn_in=3)).theta[0]
    grid = np.linspace(-math.pi, math.pi, 2000, endpoint=False)

    def expected(tau):
        return (np.cos(grid) ** 2 * strong.boltzmann(grid, tau)).mean() * 2 * math.pi

    assert score(np.cos(theta) ** 2, expected(0.3)) < 3 < score(np.cos(theta) ** 2, expected(0.4))
    assert score(np.sign(theta), 0) < 3


def test_a_free_cell_has_the_exact_msd_whatever_its_tau():
    run = Run(model=Model(tau=0.1, kappa=0), time=2e5, dt=1e-3, replicas=20_000, burn_in=0)
    paths = sample_paths(run)
    squared = (paths.x[-1] - paths.x[0]) ** 2 + (paths.y[-1] - paths.y[0]) ** 2
    assert score(squared, free_msd(10)) < 3 < score(squared, 2 * 10)


@pytest.mark.parametrize("kappa", [0, 1e-6])
def test_float32_keeps_moving_far_from_the_origin(kappa):
    def displacement(precision):
        model = Model(tau=0.3, kappa=kappa)
        ensemble = Ensemble(
            Run(model=model, time=64, replicas=64, burn_in=0, precision=precision), range(64)
        )
        ensemble.work.x[:] = ensemble.work.y[:] = 1e5
        list(ensemble.advance(9984))
        return np.stack([ensemble.work.x, ensemble.work.y]) - 1e5

    assert np.abs(displacement("float64")).mean() > 0.3
    assert displacement("float32") == pytest.approx(displacement("float64"), abs=1e-3)


def test_the_speed_is_a_reflected_ornstein_uhlenbeck_process():
    model = Model(tau=1, kappa=0, speed_spread=1)
    speed = sample_paths(Run(model=model, time=8192, dt=1e-3, replicas=8192)).speed[0]
    cut_off_mean = 1 + math.exp(-0.5) / math.sqrt(2 * math.pi) / (0.5 + math.erf(0.5**0.5) / 2)
    assert speed.min() >= 0
    assert score(speed, cut_off_mean) < 3 < score(speed, 1)


def test_cells_stay_within_their_confinement():
    def reach(**model):
        return sample_paths(Run(model=Model(tau=0.3, **model), time=6400, dt=1e-3))

    assert 0.09 < np.abs(reach(kappa=10).x).max() <= 0.1 + 1e-6
    assert np.abs(reach(width=0.3).x).max() == 0.15
    assert 4 < np.abs(reach(kappa=10, ends=True, length=10).y).max() <= 4.01 + 1e-6


def test_a_replica_does_not_depend_on_its_company_or_on_sampling():
    for model in (Model(tau=0.3), Model(tau=0.3, width=4e-4)):
        few = Run(model=model, time=40 * 0.2, replicas=40, burn_in=0.1, sample_interval=0.1)
        many = dataclasses.replace(few, time=300 * 0.2, replicas=300, sample_interval=0.0025)
        assert (sample_paths(few).y == sample_paths(many).y[::40, :40]).all()
