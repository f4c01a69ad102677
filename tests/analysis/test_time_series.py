"""Coverage, on series whose true mean and rate are known."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from velalign.analysis.time_series import drift, mean_wait, time_average

TRIALS, LENGTH = 300, 2000
SLACK = 3 * math.sqrt(0.95 * 0.05 / TRIALS)


def relaxing(random, memory):
    """An Ornstein–Uhlenbeck series of variance 1."""
    kept = math.exp(-1 / memory)
    kicks, start = random.normal(size=LENGTH), kept * random.normal()
    return lfilter([math.sqrt(1 - kept**2)], [1, -kept], kicks, zi=[start])[0]


def coverage(averages, truth):
    return np.mean([low < truth < high for _, low, high in averages])


@pytest.mark.parametrize(
    ("draw", "truth", "replicas"),
    [
        (lambda random: relaxing(random, 10), 0, 1),
        (lambda random: relaxing(random, 400), 0, 3),
        (lambda random: np.abs(relaxing(random, 20)), math.sqrt(2 / math.pi), 1),
        (lambda random: relaxing(random, 1) + 0.3 * relaxing(random, 30), 0, 1),
    ],
    ids=["one memory", "replicas too short to cut", "a size", "a slow part under fast noise"],
)
def test_intervals_cover_the_mean_where_independent_samples_would_not(draw, truth, replicas):
    random = np.random.default_rng(1)
    trials = [[draw(random) for _ in range(replicas)] for _ in range(TRIALS)]
    assert coverage(map(time_average, trials), truth) == pytest.approx(0.95, abs=SLACK)
    naive = [abs(np.mean(one) - truth) < 2 * np.std(one) / np.size(one) ** 0.5 for one in trials]
    assert np.mean(naive) < 0.7


def test_a_series_of_few_memories_gets_no_interval():
    random = np.random.default_rng(1)
    lows = [time_average([relaxing(random, LENGTH / 10)]).ci_low for _ in range(100)]
    assert np.isnan(lows).mean() > 0.95
    assert math.isnan(time_average([np.array([0.3, 0.5, 0.4])]).ci_low)


@pytest.mark.parametrize(("rate", "burst"), [(0.003, 1), (0.05, 1), (0.01, 5)])
def test_intervals_cover_the_wait_for_rare_events_and_for_bursts(rate, burst):
    random = np.random.default_rng(1)
    starts = random.random((TRIALS, LENGTH // burst)) < rate * burst
    waits = [mean_wait([np.repeat(one, burst)]) for one in starts]
    assert coverage(waits, 1 / (rate * burst)) > 0.95 - SLACK
    events = starts.sum(axis=1).mean()
    assert np.median([math.log(high / low) for _, low, high in waits]) < 6 / math.sqrt(events)


def test_no_event_gives_a_bound():
    value, low, high = mean_wait([np.zeros(1000, bool)])
    assert math.isnan(value)
    assert (low, high) == (pytest.approx(1000 / -math.log(0.025)), math.inf)


@pytest.mark.parametrize("replicas", [1, 8])
def test_drift_is_told_from_chance(replicas):
    random, time = np.random.default_rng(1), np.linspace(0, 1, LENGTH)
    steady = [[relaxing(random, 10) for _ in range(replicas)] for _ in range(100)]
    assert sum(drift(series) is not None for series in steady) <= 3
    for trend in (4 * time, 4 * np.exp(-time / 0.1)):
        assert sum(drift(np.add(series, trend)) is not None for series in steady) >= 85
