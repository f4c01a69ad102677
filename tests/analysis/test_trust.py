"""The time step's bias in a fitted turnaround time, and when the fit is not to be trusted."""

import json
import math
import warnings

import numpy as np
import pytest
from pytest import approx

from velalign import AccuracyWarning, InputError, Model, Run, simulate, turnaround
from velalign.analysis.step_bias import bias_warnings, expected_bias
from velalign.analysis.tail import TailTotals, disagreeing_cutoff, later_cutoffs
from velalign.cli import main
from velalign.observables.turnaround import CHECK_CUTOFFS
from velalign.theory import exact

DT, CUTOFF = 1e-3, 1.5


def fitted(model, dt, time):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return turnaround(simulate(Run(model=model, dt=dt, time=time, sample_interval=time)))


# Simulated over exact times, less 1. Those at dt = 1e-4 come from a weighted ensemble.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "dt", "measured"),
    [
        (Model(tau=0.3), 1e-4, 0.04),
        (Model(tau=0.1), 1e-4, 0.12),
        (Model(tau=0.05), 1e-4, 0.22),
        (Model(tau=0.03), 1e-4, 0.36),
        (Model(tau=0.3, kappa=100), 1e-3, 0.10),
        (Model(tau=0.3, kappa=10), 0.02, 0.29),
        (Model(tau=0.3, width=4e-4), 0.05, 0.66),
        (Model(tau=0.1, width=4e-4), 0.01, 0.75),
        (Model(tau=0.01, kappa=10), 1e-3, -0.25),
    ],
)
def test_the_bias_is_known_before_a_run_and_warned_of_above_5_percent(model, dt, measured):
    bias = expected_bias(model, dt)
    assert bias == approx(measured, rel=0.3)
    assert bool(bias_warnings(bias, dt)) == (abs(measured) > 0.05)


@pytest.mark.parametrize(
    ("model", "dt"),
    [
        (Model(tau=0.25, kappa=20), 5e-3),
        (Model(tau=0.2, width=0.05), 5e-3),
        (Model(tau=0.025, kappa=8), 4e-3),
    ],
)
def test_the_estimate_removes_most_of_the_bias(model, dt):
    fit, limit = fitted(model, dt, 4e5), exact.turnaround_time(model).value
    error = abs(fit.fixed_step_time / limit - 1)
    assert error > 0.1
    assert abs(fit.turnaround_time / limit - 1) < error / 4
    assert fit.ci_low < limit < fit.ci_high
    assert fit.fixed_step_time == approx(fit.turnaround_time * (1 + fit.step_bias))


@pytest.mark.slow
def test_without_a_theory_the_intervals_give_the_bias():
    model = Model(tau=0.3, kappa=20, speed_spread=0.7, speed_time=0.3)
    coarse, fine = fitted(model, 8e-3, 5e5), fitted(model, 1e-3, 5e5)
    error = math.hypot(coarse.n_tail**-0.5, fine.n_tail**-0.5)
    ratio = coarse.fixed_step_time / fine.fixed_step_time
    assert ratio > 1 + 10 * error
    assert ratio == approx((1 + coarse.step_bias) / (1 + fine.step_bias), abs=0.02 + 3 * error)


def test_without_a_theory_the_bias_of_a_measurements_step_is_unknown():
    bias = expected_bias(Model(tau=0.3, torque="0.1"), 1e-3)
    assert math.isnan(bias) and not bias_warnings(bias, 1e-3)


def test_without_an_event_the_bound_allows_for_the_bias():
    fit = fitted(Model(tau=0.03, width=1e-3), 1e-3, 2000)
    assert fit.status == "lower bound"
    assert fit.ci_low < fit.fixed_step_time_ci[0] / 2


@pytest.mark.slow
def test_intervals_hold_the_exact_time_where_those_of_the_fixed_step_do_not(monkeypatch):
    across = [{"kappa": 3}, {"kappa": 30}, {"width": 0.01}, {"width": 0.3}, {"width": 5}]
    models = [Model(tau=tau, **it) for tau in (0.15, 0.3, 0.5, 1) for it in across]
    truths = [exact.turnaround_time(model).value for model in models]
    monkeypatch.setattr(exact, "_solve", None)  # the fit owes nothing to the theory
    exact.turnaround_time.cache_clear()
    fits = [fitted(model, 2e-3, 1e5) for model in models]
    pairs = list(zip(fits, truths, strict=True))
    assert sum(fit.ci_low < truth < fit.ci_high for fit, truth in pairs) >= 17  # of 20, at 95%
    assert sum(fit.fixed_step_time_ci[0] < truth for fit, truth in pairs) <= 7


def alarms(draw, trials=300):
    random, count = np.random.default_rng(1), 0
    for _ in range(trials):
        steps = np.ceil(draw(random) / DT).astype(int)
        totals = TailTotals([CUTOFF, *later_cutoffs(CUTOFF, 1e4)], 1, DT)
        totals.add(np.zeros_like(steps), np.minimum(steps, 10**7), steps < 10**7)
        count += disagreeing_cutoff(totals.exposure[:, 0], totals.events[:, 0]) is not None
    return count


@pytest.mark.parametrize(("time", "intervals"), [(1, 10), (1, 10_000), (9, 300), (6000, 100)])
def test_an_exponential_tail_raises_few_alarms(time, intervals):
    assert alarms(lambda random: random.exponential(time, intervals)) <= 1


@pytest.mark.parametrize(
    "draw",
    [
        lambda random: random.exponential(random.choice([1, 3], 10_000)),
        lambda random: random.gamma(2, 300, 2000),
        lambda random: np.full(100, 200.0),
    ],
    ids=["two rates", "a peak far beyond the cutoff", "clockwork"],
)
def test_other_tails_always_do(draw):
    assert alarms(draw, trials=20) == 20


@pytest.mark.slow
def test_the_command_warns_of_a_closed_channel_and_not_of_an_open_one(tmp_path, capsys):
    def fit(name, **ends):
        simulate(Run(model=Model(tau=0.3, **ends), time=3e4), tmp_path / name)
        main(["turnaround", str(tmp_path / name), "--json"])
        output = capsys.readouterr()
        return json.loads(output.out), output.err

    result, errors = fit("open")
    assert (result["warnings"], errors) == ([], "")
    assert result["step_bias"] == approx(0.04, abs=0.005)
    assert tuple(row[0] for row in result["by_cutoff"]) == CHECK_CUTOFFS
    result, errors = fit("closed", ends=True, length=20)
    assert "not exponential" in result["warnings"][-1]
    assert result["ci_low"] is None and result["status"] == "no interval"
    assert "warning: the tail is not exponential" in errors


@pytest.mark.parametrize("pattern", [{"geometry": "box", "length": 9}, {"cells": 2, "length": 9}])
def test_other_systems_are_sent_to_order(pattern):
    with pytest.raises(InputError, match="velalign order"):
        turnaround(simulate(Run(model=Model(tau=1, **pattern), time=1, burn_in=0)))
