import math

import numpy as np
import pytest
from by_hand import written
from hypothesis import given
from hypothesis import strategies as st

from velalign import Model, order_series
from velalign.analysis.lags import LagMeans, logarithmic_lags, squared_displacement
from velalign.analysis.switching import EndVisits, reversals
from velalign.analysis.uncertainty import mean_and_error
from velalign.observables.polarity import angle_counts


@given(st.lists(st.integers(0, 60), max_size=5))
def test_msd_is_the_plain_average_however_it_is_batched(cuts):
    random = np.random.default_rng(1)
    positions, lags = random.normal(size=(60, 3, 2)) @ [1, 1j], np.array([1, 7, 30])
    totals = LagMeans(squared_displacement, lags)
    for batch in np.split(positions, sorted(cuts)):
        totals.add(batch)
    plain = [(np.abs(positions[lag:] - positions[:-lag]) ** 2).mean(axis=0) for lag in lags]
    assert totals.per_replica() == pytest.approx(np.transpose(plain))


def test_msd_errors_match_the_scatter_of_random_walks():
    random, scores = np.random.default_rng(1), []
    for _ in range(300):
        totals = LagMeans(squared_displacement, np.array([20]))
        totals.add(random.normal(size=(200, 100)).cumsum(axis=0))
        mean, error = mean_and_error(totals.per_replica())
        scores.append((mean[0] - 20) / error[0])
    assert np.std(scores) == pytest.approx(1, abs=3 / math.sqrt(2 * 300))


def test_lags_include_the_powers_of_ten_and_the_longest():
    assert {1, 10, 100, 1000, 1500} <= set(logarithmic_lags(1500, 5))


def test_angles_are_counted_for_each_replica_and_wrap():
    theta = np.array([[-3.0, 0.1], [-0.1, 0.2], [math.pi, 2.0]])
    assert angle_counts(theta, 4).tolist() == [[2, 1, 0, 0], [0, 0, 2, 1]]


def test_order_is_the_mean_of_sin_theta():
    theta = np.tile(np.array([1, 1, 1, -1]) * math.pi / 2, (2, 1, 1))
    train = written(Model(tau=1, kappa=10, cells=4, length=20), 5j * np.arange(4), theta)
    assert order_series(train)["polar_order"].tolist() == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("order", "count"),
    [
        ([0, 0.6, -0.4, 0.6, 0.1, 0.9], 0),
        ([0.1, -0.2, 0.3], 0),
        ([0, -0.7, 0.2, -0.6, 0.4, 0.6, 0.4, 0.7, -0.9], 2),
    ],
)
def test_a_reversal_needs_both_thresholds(order, count):
    assert reversals(np.array(order)).sum() == reversals(-np.array(order)).sum() == count


@given(st.integers(1, 11))
def test_a_visit_lasts_from_contact_until_the_cell_is_clear(cut):
    y = np.array([0, 8.5, 9.1, 8.9, 9.0, 8.2, 7.9, 8.5, 0, -9.2, -8.8, -8.6])[:, None]
    visits = EndVisits(contact=9, retreat=1)
    visits.add(y[:cut])
    visits.add(y[cut:])
    assert (visits.samples.tolist(), visits.departures.tolist()) == ([4 + 2], [1])
