"""The plan, the resampling and the statistics, each alone."""

import math
import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from velalign import InputError, Model
from velalign.measurement.design import Bins, Design
from velalign.measurement.plan import Level, make_plan
from velalign.measurement.population import Outcome, Population
from velalign.measurement.request import cpu_seconds
from velalign.measurement.statistics import combine
from velalign.measurement.task_runner import TaskRunner
from velalign.measurement.weights import LANES


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


MODELS = st.builds(
    lambda across, **settings: Model(**across, **settings),
    st.just({"kappa": 0})
    | st.fixed_dictionaries({"kappa": powers_of_ten(-300, 12)})
    | st.fixed_dictionaries({"width": powers_of_ten(-300, 300)}),
    tau=powers_of_ten(-3, 1) | powers_of_ten(-12, 300),
    law=st.sampled_from(["arcsin", "sine", "cross", "none"]),
    speed_spread=st.just(0) | powers_of_ten(-30, 6),
    speed_time=powers_of_ten(-12, 300),
)


@given(MODELS, powers_of_ten(-6, -0.01), st.none() | powers_of_ten(-14, 0))
def test_any_request_gets_a_plan_or_a_reason(model, error, dt):
    try:
        with warnings.catch_warnings(action="ignore"):
            plan = make_plan(model, error=error, dt=dt)
    except InputError:
        return
    assert 0 <= plan.step_bias <= plan.half_width / 3 <= error / 3
    assert sum(level.power for level in plan.levels) == pytest.approx(1)
    assert 0 < plan.seconds(plan.effort()) <= 3600
    for design, _, _ in plan.levels:
        assert design.walkers % LANES == 0 and design.walkers > design.bins.total
        assert design.dt * max(model.kappa or 0, 1 / model.tau) <= 0.5


def test_the_cost_grows_with_precision_and_rarity():
    assert cpu_seconds(Model(tau=0.05), error=0.01) > 3.5 * cpu_seconds(Model(tau=0.05))
    assert cpu_seconds(Model(tau=0.03)) > cpu_seconds(Model(tau=0.05)) > cpu_seconds(Model(tau=1))


def test_only_a_channel_can_be_measured():
    with pytest.raises(InputError, match="no axis"):
        make_plan(Model(tau=0.3, geometry="disc", pattern_radius=5))


@pytest.mark.slow
def test_the_limit_is_reached_without_any_theory():
    program = (
        "import sys, velalign; from velalign import observables; observables.catalogue();"
        "[vars(it).clear() for name, it in sys.modules.items() if 'velalign.theory.' in name];"
        "velalign.measure(velalign.Model(tau=1, kappa=10), error=0.1)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_resampling_keeps_the_weight_and_spreads_the_walkers():
    design = Design(dt=1e-3, interval=2, walkers=512, bins=Bins(offset=16, position=4, reach=0.01))
    population = Population(Model(tau=0.05, kappa=100), design, 1, 0, times=(0, 0.5))
    list(population.advance())
    record, work = population.record, population.work
    population._evolve(population.step, population.step + 200)
    assert record.weights.weight.sum() + record.escaped.sum() == pytest.approx(1, abs=1e-12)
    assert 0 < record.escaped.sum() < 1e-5
    rows = np.histogram(abs(work.offset), 16, (0, math.pi / 2))[0]
    assert rows.min() > 28 and rows.max() < 36
    # Clones share their state, and go their own ways.
    assert len(set(work.offset)) < 512 == len(set(work.angle_stream[0]))


def outcomes(rng, rate, count=40):
    noise = rng.normal(size=count)
    rates = rate * (1 + 0.1 * noise + 0.03 * rng.normal(size=count))
    return list(map(Outcome, rates, noise))


def test_the_statistics_remove_the_control_and_a_linear_bias_and_cover_95_in_100():
    rng = np.random.default_rng(1)
    levels = Level(Design(1e-4), 4 / 3, 1), Level(Design(4e-4), -1 / 3, 0.5)
    rates = [1e-9 * math.exp(1000 * level.design.dt) for level in levels]
    trials = [combine([outcomes(rng, rate) for rate in rates], levels, 1) for _ in range(1000)]
    log_time, half_width = np.transpose(trials)
    held = np.mean(abs(log_time - math.log(1e9)) < half_width)
    assert abs(held - 0.95) < 3 * math.sqrt(0.95 * 0.05 / 1000)
    assert half_width.mean() < 2.1 * 0.03 * math.hypot(4 / 3, 1 / 3) / math.sqrt(39)


@pytest.mark.slow
def test_a_small_population_is_corrected_for_its_own_scatter():
    """With 32 walkers that stand for all, the plain mean of the rates is too high."""
    model, design = Model(tau=1, kappa=0), Design(dt=0.02, walkers=LANES)
    populations = [partial(Population, model, design, 1, it, (1, 100)) for it in range(400)]
    found = TaskRunner().run(populations)
    log_time, half_width = combine([found], [Level(design, 1, 1)], 100)
    assert abs(log_time) < 1.65 * half_width < math.log(np.mean([rate for rate, _ in found]))
