"""`velalign order`, on runs that are written by hand so that the answer is known."""

import io
import json
import math

import numpy as np
import pytest

import velalign
from velalign import AccuracyWarning, InputError, Model, Run, simulate
from velalign.analysis.switching import reversals
from velalign.cli import main
from velalign.storage import Recording
from velalign.storage.run_format import schemas
from velalign.storage.writer import run_writer

RING = Model(tau=1, geometry="ring", pattern_radius=8, kappa=10, cells=8)
AROUND = np.arange(8) * math.pi / 4


def written(model, places, theta):
    """From θ shaped (samples, replicas, cells), with samples 1 apart."""
    samples, replicas, cells = theta.shape
    time = (samples - 1) * replicas
    run = Run(model=model, time=time, dt=1e-3, replicas=replicas, sample_interval=1)
    files = {name: io.BytesIO() for name in schemas(run)}
    replica, cell = np.indices((replicas, cells))
    columns = {"x": places.real, "y": places.imag, "theta": theta, "speed": 1.0}
    with run_writer(files, run, {}) as writer:
        writer.add_samples(
            np.arange(samples) * 1000,
            **{
                name: np.broadcast_to(values, theta.shape).reshape(samples, -1)
                for name, values in {**columns, "replica": replica, "cell": cell}.items()
            },
        )
    return Recording({name: file.getvalue() for name, file in files.items()})


def on_the_ring(angle_from_radius):
    return written(RING, 8 * np.exp(1j * AROUND), angle_from_radius[..., None] + AROUND)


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
    with pytest.warns(AccuracyWarning, match="miss reversals"):
        found = velalign.order(
            written(box, lattice + laps, random.uniform(-3.1416, 3.1416, (200, 2, 100)))
        )
    low, high = found.polar_order_ci
    assert low < math.sqrt(math.pi / 400) < high < low + 0.015
    assert math.isnan(found.rotation)
    assert found.velocity_correlation[0].distance == pytest.approx(6)
    assert all(abs(value) < high - low < 0.1 for _, value, low, high in found.velocity_correlation)


def test_few_reversals_give_a_bound():
    sense = np.where(np.arange(1001) < 500, 1, -1)[:, None]
    found = velalign.order(on_the_ring(sense * math.pi / 2))
    assert math.isnan(found.reversal_time)
    assert found.reversals == 1
    assert 50 < found.reversal_time_ci[0] < 1000 and found.reversal_time_ci[1] == math.inf


def test_an_order_that_is_still_growing_is_warned_of():
    growing = np.linspace(0, 1, 400)[:, None] + np.random.default_rng(1).normal(0, 0.05, (400, 1))
    with pytest.warns(AccuracyWarning) as caught:
        found = velalign.order(on_the_ring(growing))
    assert found.drifting and np.isnan(found.rotation_ci).all()
    assert "rotation is still drifting" in found.warnings[-2]
    assert [str(warning.message) for warning in caught] == list(found.warnings)


def test_a_few_samples_are_not_taken_for_a_steady_state():
    with pytest.warns(AccuracyWarning, match="too few to show"):
        velalign.order(on_the_ring(np.ones((5, 8))))


def test_a_flock_reverses_when_it_has_turned_far_enough():
    heading = np.radians([0, 60, 110, 130, 130, 200, 245, 255])
    assert np.flatnonzero(reversals(np.exp(1j * heading))).tolist() == [2, 6]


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
