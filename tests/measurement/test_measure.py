"""Measurements against theory and against plain simulation."""

import dataclasses
import json
import math
import re
import subprocess
import sys

import numpy as np
import pytest

from velalign import AccuracyWarning, Model, Run, measure, simulate, turnaround
from velalign.cli import main
from velalign.measurement import turnaround as measuring
from velalign.measurement.plan import make_plan
from velalign.measurement.population import Outcome
from velalign.theory import exact

pytestmark = pytest.mark.slow


def holds(found, value):
    """Within 3.3 standard errors, and the bound on the bias."""
    reach = math.log(found.ci_high / found.turnaround_time)
    return abs(math.log(found.turnaround_time / value)) < 1.65 * reach


@pytest.mark.parametrize(
    ("model", "error", "method"),
    [
        (Model(tau=2, kappa=100), 0.005, "direct simulation"),
        (Model(tau=0.02, kappa=0), 0.05, "direct simulation"),
        (Model(tau=0.02, kappa=1e-4), 0.05, "direct simulation"),
        (Model(tau=0.3, kappa=30), 0.01, "weighted ensemble"),
        (Model(tau=0.05), 0.1, "weighted ensemble"),
        (Model(tau=0.01, kappa=10), 0.1, "weighted ensemble"),
        (Model(tau=0.1, width=4e-4), 0.04, "weighted ensemble"),
        (Model(tau=0.05, width=10), 0.05, "direct simulation"),
    ],
)
def test_the_interval_holds_the_theory_and_is_as_narrow_as_asked(model, error, method):
    found, theory = measure(model, error=error), exact.turnaround_time(model).value
    assert holds(found, theory)
    assert not holds(found, theory * (1 + 4 * error))
    assert found.turnaround_time / (1 + error) <= found.ci_low < found.turnaround_time
    assert found.turnaround_time < found.ci_high <= found.turnaround_time * (1 + error)
    assert found.method == method


def test_a_given_step_has_the_bias_of_the_papers_method():
    model = Model(tau=0.05)
    with pytest.warns(AccuracyWarning, match="22% longer"):
        found = measure(model, error=0.05, dt=1e-4)
    limit = exact.turnaround_time(model).value
    assert holds(found, limit * (1 + found.step_bias)) and not holds(found, limit)
    assert found.dt == 1e-4


@pytest.mark.filterwarnings("ignore::velalign.AccuracyWarning")
def test_without_a_theory_it_agrees_with_plain_simulation():
    model = Model(tau=0.1, kappa=30, law="cross", speed_spread=0.5, speed_time=0.3)
    fit = turnaround(simulate(Run(model=model, time=1e6, dt=4e-3, sample_interval=1e3)), cutoff=4)
    found = measure(model, error=0.02, dt=4e-3)
    low, high = fit.fixed_step_time_ci
    both = math.hypot(found.ci_high - found.ci_low, high - low) / 3.92
    assert found.method == "weighted ensemble"
    assert abs(found.turnaround_time - fit.fixed_step_time) < 3.3 * both
    steady = exact.turnaround_time(dataclasses.replace(model, speed_spread=0)).value
    assert abs(found.turnaround_time - steady * (1 + found.step_bias)) > 6 * both


def test_intervals_are_neither_too_narrow_nor_too_wide():
    model = Model(tau=1, kappa=10)
    found = [measure(model, error=0.1, seed=seed) for seed in range(30)]
    deviation = np.log([one.turnaround_time / exact.turnaround_time(model).value for one in found])
    scores = 2.07 * deviation / np.log([one.ci_high / one.turnaround_time for one in found])
    assert abs(scores.mean()) < 3.3 / math.sqrt(30)
    assert abs(scores.std() - 1) < 3.3 / math.sqrt(2 * 30)


def test_the_seed_alone_decides_the_numbers():
    model, shown = Model(tau=0.2, kappa=30), []
    first = measure(model, error=0.1, seed=7)
    assert first == measure(model, error=0.1, seed=7, max_cpu=100, progress=shown.append)
    assert first.turnaround_time != measure(model, error=0.1, seed=8).turnaround_time
    assert shown == sorted(shown) and 0 < shown[0] < 0.1 and shown[-1] == 1


@pytest.fixture
def restless(monkeypatch):
    """Populations that scatter far more after the pilot than in it."""
    outcomes, rng = measuring._OneHeading._outcomes, np.random.default_rng(1)

    def scattered(heading, wanted):
        after_pilot = hasattr(heading, "effort")
        return [
            Outcome(rate * (1 + after_pilot * rng.uniform(-0.5, 0.5)), noise)
            for rate, noise in outcomes(heading, wanted)
        ]

    monkeypatch.setattr(measuring._OneHeading, "_outcomes", scattered)
    return Model(tau=1, kappa=10)


def test_a_hopeful_pilot_is_made_up_for(restless):
    found = measure(restless, error=0.1)
    assert found.ci_high <= 1.1 * found.turnaround_time


def test_at_the_limit_on_cpu_time_the_wider_interval_is_kept(restless):
    limit = make_plan(restless, error=0.1).seconds(make_plan(restless, error=0.1).effort())
    with pytest.warns(AccuracyWarning, match="stopped at an error of"):
        found = measure(restless, error=0.1, max_cpu=limit + 0.005)
    assert found.ci_high > 1.1 * found.turnaround_time


def test_the_command_gives_the_same_numbers_in_a_process_without_numba(capsys):
    found = measure(Model(tau=0.2, kappa=30), error=0.1, seed=3)
    line = ["measure", "--tau", "0.2", "--kappa", "30", "--error", "0.1", "--seed", "3"]
    program = "import sys; sys.modules['numba'] = None; from velalign.cli import main; main()"
    printed = subprocess.check_output([sys.executable, "-c", program, *line, "--json"])
    assert json.loads(printed) == json.loads(json.dumps(vars(found)))
    main(line)
    assert f"{found.turnaround_time:.4g} (95% interval" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--tau 0.005 --error 0.001", r"--max-cpu: .* \d+.* days of CPU time"),
        ("--tau 0.3 --kappa 1e12", "--max-cpu: .* years of CPU time"),
        ("--tau 0.001 --kappa 1e5", "--tau: gives a turnaround time near 1e5"),
        ("--tau 0.01 --width 1e-4 --dt 1e-3", "--dt: .* freak steps"),
        ("--tau 0.3 --dt 0.01", "--dt: unstable"),
        ("--tau 0.3 --dt 1e-300", "--dt: must be"),
        ("--tau 0.3 --error 2", "--error: .* 2% is 0.02"),
        ("--tau 0.3 --error 0", "--error: must be greater"),
        ("--tau 0.3 --error nan", "--error: must be a finite"),
        ("--tau 0.3 --seed -1", "--seed: "),
        ("--tau 0.1 --ends --length 20", "--ends: .* no single turnaround time"),
    ],
)
def test_a_request_beyond_reach_is_refused_before_it_starts(options, reason, capsys, monkeypatch):
    monkeypatch.delattr(measuring, "Population")
    with pytest.raises(SystemExit, match="2"):
        main(["measure", *options.split()])
    assert re.match(f"error: {reason}", capsys.readouterr().err)
