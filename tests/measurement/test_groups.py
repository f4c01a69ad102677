"""Groups against exact values, plain runs and an independent integrator, and where they mislead."""

import json
import math
import re

import numpy as np
import pytest
from scipy import integrate

from velalign import AccuracyWarning, Model, Run, measure, order, simulate
from velalign.cli import main
from velalign.measurement.estimate import carried_out
from velalign.measurement.groups import pilots, samplers, tallies
from velalign.measurement.groups.plan import Stepping, StepShare
from velalign.measurement.groups.samplers import Binning, Populations, Starts
from velalign.measurement.groups.statistics import Quantities
from velalign.measurement.request import cpu_seconds, plan_for
from velalign.measurement.task_runner import TaskRunner

slow = pytest.mark.slow
RING = Model(tau=0.15, geometry="ring", cells=5, pattern_radius=2.5, kappa=100)


def disc(tau):
    return Model(tau=tau, geometry="disc", cells=5, radius=0.3, pattern_radius=0.7746)


def pair(**settings):
    """Two cells that never feel each other."""
    return Model(tau=1, law="none", geometry="box", length=100, cells=2, **settings)


def holds(found, truth, truth_error=0.0):
    """Within 3.3 standard errors, where `truth_error` is the truth's own, as a share."""
    error = math.hypot(math.log(found.ci_high / found.ci_low) / 4, truth_error)
    return abs(math.log(getattr(found, found.of) / truth)) < 3.3 * error


@slow
def test_passages_between_looks_are_counted():
    """A free angle takes (π/3) π/2 to get from sin θ = 1/2 to -1/2."""
    found = measure(Model(tau=1, law="none", kappa=0), of="reversal_time", error=0.01, dt=0.01)
    assert holds(found, math.pi**2 / 6) and not holds(found, 1.05 * math.pi**2 / 6)
    assert found.polar_order_ci == pytest.approx([2 / math.pi] * 2, abs=0.005)
    assert found.ci_high <= 1.01 * found.reversal_time


@slow
def test_intervals_of_an_order_are_neither_too_narrow_nor_too_wide():
    found = [measure(pair(kappa_cell=10), dt=0.01, error=0.05, seed=seed) for seed in range(24)]
    assert {one.of for one in found} == {"polar_order"}
    deviation = np.log([one.polar_order * math.pi / 2 for one in found])
    scores = 2.04 * deviation / np.log([one.ci_high / one.polar_order for one in found])
    assert abs(scores.mean()) < 3.3 / math.sqrt(24)
    assert abs(scores.std() - 1) < 3.3 / math.sqrt(2 * 24)


@slow
def test_starts_that_freeze_are_reported_and_more_of_them_give_the_error():
    with pytest.warns(AccuracyWarning, match="freeze into different states"):
        found = measure(pair(angular_noise=0, kappa_cell=10), error=0.1)
    assert not found.settled and found.starts > 64
    assert holds(found, 2 / math.pi) and found.ci_high <= 1.1 * found.polar_order


@slow
def test_a_transient_is_waited_out():
    """A weak torque turns the cell along the channel in a time of about 500."""
    model = Model(tau=1, law="none", kappa=0, torque="0.002 * cos(theta)", angular_noise=4e-4)
    found = measure(model, of="polar_order", error=0.1)
    theta = np.linspace(-math.pi, math.pi, 2001)
    density = np.exp(5 * np.sin(theta))
    truth = integrate.trapezoid(density * abs(np.sin(theta))) / integrate.trapezoid(density)
    assert found.settled and found.burn_in > 2000
    assert holds(found, truth) and not holds(found, 2 / math.pi)


@slow
def test_a_weak_order_reverses_as_in_a_plain_run_that_is_sampled_closely():
    model = Model(tau=0.3, geometry="disc", pattern_radius=5.5, cells=19)
    found = measure(model, error=0.2)
    plain = order(simulate(Run(model=model, time=5000, dt=1e-3, replicas=8, sample_interval=0.1)))
    assert found.of == "reversal_time" and found.method == "direct simulation"
    assert holds(found, plain.reversal_time, plain.reversals**-0.5)
    # The independent integrator gave a rotation of 0.464 ± 0.005.
    assert found.reversal_threshold == pytest.approx(found.rotation)
    assert found.rotation == pytest.approx(0.464, abs=3.3 * 0.006)


@slow
def test_rare_reversals_take_the_ensemble():
    """The independent integrator's own ensemble gave 6.3e5 ± 6%."""
    found = measure(disc(0.2), error=0.2, dt=1e-3)
    assert found.method == "weighted ensemble" and found.settled
    assert holds(found, 6.3e5, 0.06) and not holds(found, 3e5, 0.06)
    assert found.cell_steps < 0.01 * 100 * 6.3e5 * 5 / 1e-3  # 1% of counting 100


def piloted(model, time):
    starts = Starts(plan_for(model, error=0.1), TaskRunner(), seed=1)
    starts.start(time)
    populations = Populations(starts, Binning.of(8, model.cells))
    populations.start(16)
    return starts, populations


@slow
def test_the_ensemble_agrees_with_counting_and_knows_when_slow_gaps_fool_it():
    starts, populations = piloted(disc(0.4), 2000)
    error = math.hypot(
        starts.reversals**-0.5,
        math.sqrt(populations.variance("reversal_time") / populations.window_time),
    )
    assert abs(math.log(populations.rate / starts.rate)) < 3.3 * error < 0.25
    assert pilots.has_settled(populations, starts)
    starts, populations = piloted(RING, 400)
    assert not pilots.has_settled(populations, starts)


@slow
def test_on_the_ring_with_slow_gaps_reversals_are_counted():
    found = measure(RING, error=0.2)
    assert found.method == "direct simulation"
    assert holds(found, 373, 0.02) and not holds(found, 216, 0.02)  # which an ensemble once gave


@slow
def test_a_short_train_and_the_command(capsys):
    options = "--tau 0.3 --cells 5 --density 0.5 --kappa 30 --error 0.2 --seed 2"
    main(["measure", *options.split(), "--json"])
    found = json.loads(capsys.readouterr().out)
    model = Model(tau=0.3, cells=5, density=0.5, kappa=30)
    plain = order(simulate(Run(model=model, time=5000, dt=1e-3, replicas=8, sample_interval=0.1)))
    assert found["ci_low"] < found["reversal_time"] < found["ci_high"]
    assert found["rotation"] is None
    error = math.hypot(0.1, plain.reversals**-0.5)
    assert abs(math.log(found["reversal_time"] / plain.reversal_time)) < 3.3 * error
    main(["measure", *options.split(), "--of", "polar_order"])
    assert re.match(r"polar order +0\.\d+ \(95% interval", capsys.readouterr().out)


@slow
def test_without_order_there_is_no_reversal_time(capsys):
    options = "--tau 1 --law none --geometry box --length 100 --cells 2 --of reversal_time"
    with pytest.raises(SystemExit, match="2"):
        main(["measure", *options.split()])
    assert "no order to reverse" in capsys.readouterr().err


@slow
def test_in_a_study_a_time_beyond_reach_becomes_a_bound(monkeypatch):
    monkeypatch.setattr(pilots, "_ensemble_applies", lambda plan: False)
    with carried_out(plan_for(disc(0.2), error=0.2, max_cpu=20), 1, or_bound=True) as found:
        assert found.of == "rotation" and "only a lower bound" in found.warnings[0]
    assert math.isnan(found.reversal_time) and 500 < found.reversal_time_ci[0] < 6e5


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--geometry disc --cells 5 --density 0.5 --error 1e-4", r"--max-cpu: .* at least"),
        ("--geometry box --cells 10000 --density 0.5 --max-cpu 10", r"--max-cpu: .* at least"),
        ("--geometry box --cells 90000 --density 0.5", "--cells: .* too much memory"),
        ("--geometry box --cells 9 --density 0.5 --of rotation", "--of: .* closed pattern"),
        ("--cells 5 --density 0.5 --of turnaround_time", "--cells: .* single cell"),
        ("--geometry disc --cells 5 --density 0.5 --dt 0.1", "--dt: unstable"),
    ],
)
def test_a_request_beyond_reach_is_refused_before_it_starts(options, reason, capsys, monkeypatch):
    monkeypatch.delattr(samplers, "Walkers")
    with pytest.raises(SystemExit, match="2"):
        main(["measure", "--tau", "0.3", *options.split()])
    assert re.match(f"error: {reason}", capsys.readouterr().err)


@pytest.mark.parametrize("error", [0.003, 0.02, 0.1, 0.9])
@pytest.mark.parametrize("barrier", [0, 5, 30])
def test_the_steps_leave_most_of_the_error_for_noise(error, barrier):
    plan = plan_for(disc(0.15), error=error, max_cpu=math.inf)
    shares, bias = plan.stepping(barrier)
    assert 0 < bias <= plan.half_width / 3 <= error / 3
    assert sum(share.power for share in shares) == pytest.approx(1)
    assert cpu_seconds(disc(0.15), error=error) >= cpu_seconds(disc(0.15), error=0.9)


def test_the_statistics_remove_a_linear_bias_and_follow_the_threshold():
    """The true time is exp(4 × threshold), and a step adds 100 Δt to its logarithm."""
    random, steps = np.random.default_rng(1), np.array([1e-3, 4e-3])
    shares = StepShare(1e-3, 4 / 3, 1), StepShare(4e-3, -1 / 3, 0.5)
    quantities, held = Quantities(Stepping(shares, 0.0), threshold=0.42), []
    for _ in range(300):
        means = np.zeros((32, 2, tallies.ROWS))
        means[..., tallies.LEADING] = random.normal(0.4, 0.03, (32, 2))
        rates = random.gamma(30, 1 / 30, (32, 2)) * np.exp(-100 * steps)
        means[..., tallies.REVERSALS] = rates * math.exp(-4 * 0.42)
        means[..., tallies.EASIER_REVERSALS] = rates * math.exp(-4 * 0.9 * 0.42)
        value, half_width = quantities.logarithm("reversal_time", means)
        held.append(abs(value - 4 * 0.4) < half_width)
    assert abs(np.mean(held) - 0.95) < 3 * math.sqrt(0.95 * 0.05 / 300)
