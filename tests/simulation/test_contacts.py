"""The table of neighbours never misses one, whatever the cells do."""

import dataclasses
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from velalign import InputError, Model, Run
from velalign.simulation import neighbour_table
from velalign.simulation.ensemble import Ensemble
from velalign.simulation.runner import sample_paths

DT, STEPS = 0.02, 40  # soft cells and long steps, so that the table soon goes stale
SOFT = {"tau": 1, "law": "sine", "kappa_cell": 1, "attraction": 0.01}


def scattered(model, spread, seed, replicas):
    """An ensemble whose cells lie anywhere within ±spread, and in any periodic image."""
    run = Run(model=model, time=replicas, dt=DT, replicas=replicas, burn_in=0, precision="float64")
    ensemble, rng = Ensemble(run, range(replicas)), np.random.default_rng(seed)
    for row, period in zip((ensemble.work.x, ensemble.work.y), model.pattern.periods, strict=True):
        row[:] = rng.uniform(-spread, spread, row.size) + period * rng.integers(-9, 9, row.size)
    return ensemble


def state(ensemble):
    """Positions and polarities, shaped (replicas, cells, 2)."""
    now, shape = ensemble.decode([0], [ensemble.snapshot()]), (len(ensemble.replicas), -1, 2)
    polarity = np.stack([np.cos(now.theta), np.sin(now.theta)], -1)
    return np.stack([now.x, now.y], -1).reshape(shape), polarity.reshape(shape)


def all_pairs(model, points):
    apart = points[:, None] - points[:, :, None]
    for axis, period in enumerate(model.pattern.periods):
        if period:
            apart[..., axis] -= period * np.round(apart[..., axis] / period)
    distance = np.linalg.norm(apart, axis=-1, keepdims=True)
    gap = distance - 2 * model.radius
    pull = np.where(gap < 0, model.kappa_cell, model.attraction_slope * (distance < model.cutoff))
    return (pull * gap * apart / np.where(distance > 0, distance, 1)).sum(axis=2)


def worst_force_error(ensemble):
    """Over the steps, where the kernel's force is what its velocity has beyond the polarity."""
    worst, (points, polarity) = 0.0, state(ensemble)
    for step in range(STEPS):
        expected = polarity + all_pairs(ensemble.run.model, points)
        list(ensemble.advance(step + 1))
        before, (points, polarity) = points, state(ensemble)
        worst = max(worst, np.abs((points - before) / DT - expected).max())
    return worst


@st.composite
def systems(draw):
    reach = draw(st.floats(2.1, 4))
    # From the narrowest box allowed, which has one bin, to one whose bins are capped in number.
    length = 2 * reach * draw(st.sampled_from([1, 1.01, 1.3, 1.5, 2, 3, 4.5, 30]))
    cells = draw(st.integers(2, min(60, int(length**2 / np.pi))))
    pattern = draw(
        st.sampled_from(
            [
                {"geometry": "box", "length": length},
                {"kappa": 0, "length": length},  # periodic along y alone
                {"geometry": "ring", "kappa": 0, "pattern_radius": 1},  # the open plane
            ]
        )
    )
    spread = length * draw(st.sampled_from([0.05, 0.5, 2]))
    return Model(cells=cells, attraction_reach=reach, **pattern, **SOFT), spread


@pytest.mark.slow
@settings(max_examples=150)
@given(
    system=systems(),
    seed=st.integers(0, 2**32),
    extra=st.integers(0, 2),
    one_bin=st.sampled_from([False, False, False, True]),
)
def test_forces_are_those_of_all_pairs_at_every_step(system, seed, extra, one_bin):
    model, spread = system
    replicas = 8 // model.cells + 1 + extra  # so that all share the widest kernel
    with patch.object(neighbour_table, "CELLS_IN_ONE_BIN", 64 if one_bin else 0):
        ensemble = scattered(model, spread, seed, replicas)
    assert worst_force_error(ensemble) < 1e-8


BOX = Model(geometry="box", cells=60, length=18, **SOFT)


def test_a_table_that_is_kept_too_long_is_noticed():
    ensemble = scattered(BOX, 9, seed=1, replicas=2)
    table = ensemble.work.table
    lax = table._replace(allowed_drift=3 * table.allowed_drift)
    ensemble.work = ensemble.work._replace(table=lax)
    ensemble._bind()
    assert worst_force_error(ensemble) > 1e-3


def test_the_table_grows_to_hold_a_pile_or_says_why_not(monkeypatch):
    ensemble = scattered(BOX, 0.5, seed=1, replicas=2)
    assert worst_force_error(ensemble) < 1e-8
    assert ensemble.work.table.slots >= BOX.cells
    monkeypatch.setattr(neighbour_table, "MOST_ENTRIES", 3000)
    with pytest.raises(InputError, match=r"cells: have piled up.*stiffer repulsion"):
        list(scattered(BOX, 0.5, seed=1, replicas=2).advance(1))


def test_a_replica_does_not_depend_on_its_company_on_sampling_or_on_growth(monkeypatch):
    model = Model(tau=0.3, geometry="disc", cells=19, pattern_radius=5.5)
    few = Run(model=model, time=3 * 6, dt=1e-3, replicas=3, burn_in=0, sample_interval=1)
    alone = sample_paths(few).x
    monkeypatch.setattr(neighbour_table, "FIRST_SLOTS", 1)
    monkeypatch.setattr("velalign.simulation.ensemble.CELLS_AT_ONCE", 40)
    many = dataclasses.replace(few, time=5 * 6, replicas=5, sample_interval=0.025)
    assert (alone == sample_paths(many).x[::40, : 3 * 19]).all()


def test_sorting_a_large_system_keeps_each_cell_and_its_noise(monkeypatch):
    model = Model(tau=0.3, geometry="box", cells=2100, density=0.5)
    run = Run(model=model, time=0.3, dt=1e-3, burn_in=0.01, sample_interval=0.1)
    unsorted = sample_paths(run)
    monkeypatch.setattr("velalign.simulation.ensemble.SORTING_STEPS", 64)
    ensemble = Ensemble(run, range(1))
    list(ensemble.advance(run.steps))
    assert (ensemble.work.identity[:2100] != np.arange(2100)).mean() > 0.9
    # Only the order of sums differs.
    assert sample_paths(run).x == pytest.approx(unsorted.x, abs=1e-4)


def test_float32_contacts_are_as_accurate_many_periods_from_the_origin():
    def displacement(periods):
        model = Model(tau=0.3, geometry="box", cells=64, length=15)
        ensemble = Ensemble(Run(model=model, time=1, dt=1e-3, burn_in=0), range(1))
        ensemble.work.x[::2] += periods * 15
        start = state(ensemble)[0]
        list(ensemble.advance(500))
        return state(ensemble)[0] - start

    assert displacement(10**5) == pytest.approx(displacement(0), abs=1e-4)
