"""`velalign order`, on runs that are written by hand so that the answer is known."""

import json
import math

import numpy as np
import pytest
from by_hand import written

import velalign
from velalign import AccuracyWarning, InputError, Model, Run, simulate
from velalign.analysis.switching import reversals
from velalign.cli import main
from velalign.observables.order import order_series

RING = Model(tau=1, geometry="ring", pattern_radius=8, kappa=10, cells=8)
AROUND = np.arange(8) * math.pi / 4


def on_the_ring(angle_from_radius):
    return written(RING, 8 * np.exp(1j * AROUND), angle_from_radius[..., None] + AROUND)


def holds(interval, truth, not_):
    """Within 3.3 standard errors of the truth, and not of a wrong value."""
    middle, reach = np.mean(interval), 1.65 * np.ptp(interval) / 2
    return abs(middle - truth) <= reach < abs(middle - not_)


def flips(rate, shape):
    return np.where(np.random.default_rng(1).random(shape) < rate, -1, 1).cumprod(axis=0)


@pytest.mark.parametrize("rotation", [1, 0.2])
def test_a_wheel_that_flips_at_a_known_rate(rotation):
    """A weak rotation reverses as often as a strong one, though it never reaches ±0.5."""
    sense = flips(0.01, (2001, 3))
    jitter = np.random.default_rng(2).choice([1, 1, 1, 1, 0.999], sense.shape)
    found = velalign.order(on_the_ring(np.arcsin(rotation * sense * jitter)))
    assert found.rotation == pytest.approx(rotation, rel=1e-3)
    assert found.polar_order == pytest.approx(0, abs=1e-6)
    assert found.reversals == pytest.approx(np.count_nonzero(np.diff(sense, axis=0)), abs=2)
    assert 70 < found.reversal_time_ci[0] < 100 < found.reversal_time_ci[1] < 160
    assert found.reversal_threshold == pytest.approx(min(rotation, 0.5), rel=1e-3)
    assert (found.binder, found.susceptibility) == pytest.approx((2 / 3, 0), abs=1e-5)
    assert (found.replicas, found.total_time) == (3, 6000)
    # Cells an angle a apart on a wheel have v·v′ = cos a.
    chord = np.array([point.distance for point in found.velocity_correlation])
    assert chord == pytest.approx(16 * np.sin(np.arange(1, 5) * math.pi / 8), rel=1e-6)
    correlation = [point.correlation for point in found.velocity_correlation]
    assert correlation == pytest.approx(np.cos(AROUND[1:5]), abs=1e-6)


def test_independent_cells_have_the_order_of_chance_and_no_correlation():
    random, box = np.random.default_rng(1), Model(tau=1, geometry="box", length=60, cells=100)
    lattice = 6.0 * (np.arange(100) // 10 + 1j * (np.arange(100) % 10))
    laps = 60 * random.integers(-3, 4, 100)
    theta = random.uniform(-3.1416, 3.1416, (200, 8, 100))
    found = velalign.order(written(box, lattice + laps, theta))
    assert not found.ordered and not found.warnings
    assert np.isnan([found.reversal_time, *found.reversal_time_ci]).all()
    assert found.reversal_threshold == 0.5
    assert holds(found.binder_ci, 1 / 3, not_=0.45)
    assert holds(found.susceptibility_ci, 1 - math.pi / 4, not_=0.3)
    low, high = found.polar_order_ci
    assert low < math.sqrt(math.pi / 400) < high < low + 0.015
    assert math.isnan(found.rotation)
    assert found.velocity_correlation[0].distance == pytest.approx(6)
    assert all(abs(value) < high - low < 0.1 for _, value, low, high in found.velocity_correlation)


def test_few_reversals_give_a_bound():
    sense = np.where(np.arange(1001) < 500, 1, -1)[:, None]
    with pytest.warns(AccuracyWarning, match="hold for that start only"):
        found = velalign.order(on_the_ring(sense * math.pi / 2))
    assert math.isnan(found.reversal_time)
    assert found.reversals == 1
    assert 50 < found.reversal_time_ci[0] < 1000 and found.reversal_time_ci[1] == math.inf


def test_an_order_that_is_still_growing_is_warned_of():
    growing = np.linspace(0, 1, 400)[:, None] + np.random.default_rng(1).normal(0, 0.05, (400, 1))
    with pytest.warns(AccuracyWarning) as caught:
        found = velalign.order(on_the_ring(growing))
    assert found.drifting and np.isnan(found.rotation_ci).all()
    assert any("rotation is still drifting" in warning for warning in found.warnings)
    assert [str(warning.message) for warning in caught] == list(found.warnings)


def test_a_drift_too_small_to_matter_is_not_warned_of_and_lies_within_the_interval():
    noise = np.random.default_rng(1).normal(0, 1e-4, (400, 8))
    creeping = 0.991 - 0.002 * np.exp(-np.arange(400) / 40)[:, None] + noise
    found = velalign.order(on_the_ring(np.arcsin(creeping)))
    assert found.settled and not found.warnings
    assert found.rotation < 0.9909 and 0.991 < found.rotation_ci[1] < 0.993


@pytest.mark.parametrize(("rate", "wander", "reverses"), [(0.5, 0.05, False), (0, 0.4, True)])
def test_a_crystal_that_circles_never_reverses_and_one_that_wanders_does(rate, wander, reverses):
    box = Model(tau=1, geometry="box", length=100, cells=8)
    heading = np.random.default_rng(1).normal(rate, wander, (400, 8, 1)).cumsum(axis=0)
    run = written(box, 8 * np.exp(1j * AROUND), heading + 0 * AROUND)
    found = velalign.observe(run, "reversal_time")
    assert found.ordered
    assert found.status == ("measured" if reverses else "turns steadily")
    assert math.isnan(velalign.order(run).reversal_time) != reverses


def test_a_few_samples_are_not_taken_for_a_steady_state():
    with pytest.warns(AccuracyWarning, match="too few to show"):
        velalign.order(on_the_ring(np.ones((5, 8))))


def test_a_flock_reverses_when_it_has_turned_far_enough():
    heading = np.radians([0, 60, 110, 130, 130, 200, 245, 255])
    assert np.flatnonzero(reversals(np.exp(1j * heading))).tolist() == [2, 6]


def test_reversals_between_samples_are_warned_of():
    with pytest.warns(AccuracyWarning, match="miss reversals"):
        velalign.order(on_the_ring(flips(0.3, (200, 8)) * math.pi / 2))


@pytest.mark.parametrize("starts", [2, 8])
def test_starts_in_different_states_widen_the_interval_and_are_warned_of(starts):
    states = np.resize([0.85, 0.9], starts) + np.random.default_rng(1).normal(
        0, 0.01, (500, starts)
    )
    with pytest.warns(AccuracyWarning, match="starts stay apart"):
        found = velalign.order(on_the_ring(np.arcsin(states)))
    assert not found.settled
    assert found.rotation_ci[0] < 0.86 and found.rotation_ci[1] > 0.89


def test_the_order_over_time_for_each_start_and_over_them():
    angle = np.linspace(0.2, 1.2, 100)[:, None] * [1, -1, 1]
    run = on_the_ring(angle)
    series = order_series(run)
    assert series.pivot(index="time", columns="replica", values="rotation").to_numpy() == (
        pytest.approx(np.sin(angle), abs=1e-6)
    )
    with pytest.warns(AccuracyWarning):
        times, orders, *_ = np.transpose(velalign.order(run).time_series)
    assert orders == pytest.approx(np.sin(0.2 + times / 99), abs=1e-4)


def test_on_a_round_pattern_angles_are_taken_from_the_radius():
    shares = velalign.angle_distribution(on_the_ring(np.full((3, 2), 1.5)), bins=10)
    assert shares["theta"][shares["density"] > 0].tolist() == pytest.approx([math.pi / 2])


def test_a_drift_is_taken_out_of_the_msd_and_of_velocities():
    """Cells far apart, which all run along x, half of them up and half of them down."""
    box, angle = Model(tau=1, geometry="box", length=1000, cells=16), np.resize([0.3, -0.3], 16)
    start = 250.0 * (np.arange(16) // 4 + 1j * (np.arange(16) % 4))
    places = start + np.exp(1j * angle) * np.arange(41)[:, None, None]
    run = written(box, places, np.broadcast_to(angle, (41, 8, 16)))
    whole, relative = velalign.msd(run), velalign.msd(run, subtract_drift=True)
    assert whole["msd"].to_numpy() == pytest.approx(whole["lag"] ** 2, rel=1e-4)
    assert relative["msd"].to_numpy() == pytest.approx(whole["msd"] * math.sin(0.3) ** 2, rel=1e-3)
    curve = velalign.velocity_autocorrelation(run, subtract_drift=True)["autocorrelation"]
    assert curve.to_numpy() == pytest.approx(math.sin(0.3) ** 2, rel=1e-5)
    found = velalign.order(run)
    assert [point.msd for point in found.relative_msd] == relative["msd"].tolist()


def test_a_wheels_velocity_correlation_ignores_a_drift_of_the_whole():
    box = Model(tau=1, geometry="box", length=100, cells=8)
    angle = np.resize([0.3, -0.3], 8)  # about the ring, neighbours differ and the next agree
    found = velalign.order(written(box, 8 * np.exp(1j * AROUND), np.tile(angle, (50, 8, 1))))
    assert found.velocity_correlation[0].correlation == pytest.approx(math.cos(0.6))
    relative = [point.correlation for point in found.relative_velocity_correlation]
    assert relative == pytest.approx([-1, 1, -1, 1])


@pytest.mark.slow
def test_the_command_gives_figure_5s_order_for_a_train(tmp_path, capsys):
    model = Model(tau=0.3, kappa=10, cells=4, length=10)
    folders = [
        simulate(Run(model=model, time=1000, dt=1e-3, seed=seed), tmp_path / str(seed))
        for seed in (1, 2)
    ]
    main(["order", *map(str, folders), "--json"])
    found = json.loads(capsys.readouterr().out)
    tables = [velalign.load(folder).trajectory for folder in folders]
    plain = np.mean([np.sin(t["theta"]).groupby(t["step"]).mean().abs() for t in tables])
    assert found["polar_order"] == pytest.approx(plain)
    assert found["rotation"] is None
    for name in ("polar_order", "reversal_time"):
        assert found[f"{name}_ci"][0] < found[name] < found[f"{name}_ci"][1]
    main(["order", str(folders[0])])
    assert "95% interval" in capsys.readouterr().out


def test_a_ring_has_no_turnarounds():
    one = Model(tau=1, geometry="ring", pattern_radius=8, kappa=10)
    run = written(one, np.array(8 + 0j), np.zeros((3, 1, 1)))
    assert run.intervals is None
    with pytest.raises(InputError, match="velalign order"):
        velalign.turnaround(run)
