"""The tail fit, on intervals drawn from a distribution whose tail is known."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from velalign import Model
from velalign.analysis.tail import TailTotals, default_cutoff, step_edges
from velalign.analysis.uncertainty import fit_line, interval_method, mean_time, poisson_interval

DT, CUTOFF = 1e-3, 1.5


def renewal_process(random, tail_time, replicas, length):
    """Nine intervals in ten are in a short-time peak, and each replica's last one is cut off."""
    shape = (replicas, int(20 * length / tail_time) + 200)
    scale = np.where(random.random(shape) < 0.9, 0.05, tail_time)
    ends = np.ceil(random.exponential(scale) / DT).astype(int).cumsum(axis=1)
    last = round(length / DT)
    steps = np.diff(np.minimum(ends, last), axis=1, prepend=0)
    replica = np.indices(shape)[0]
    return replica[steps > 0], steps[steps > 0], (ends < last)[steps > 0]


def fit(replica, steps, finished, replicas, cutoff=CUTOFF):
    totals = TailTotals([cutoff], replicas, DT)
    totals.add(replica, steps, finished)
    return mean_time(totals.exposure[0], totals.events[0], resamples=400), interval_method(
        totals.events[0]
    )


def coverage(tail_time, replicas, length, *, trials=400, drop_unfinished=False, cutoff=CUTOFF):
    random, covered, methods = np.random.default_rng(1), 0, []
    for _ in range(trials):
        intervals = renewal_process(random, tail_time, replicas, length)
        if drop_unfinished:
            intervals = [column[intervals[2]] for column in intervals]
        result, method = fit(*intervals, replicas, cutoff)
        covered += result.ci_low <= tail_time <= result.ci_high
        methods.append(method)
    return covered / trials, max(methods, key=methods.count)


THREE_ERRORS = 3 * math.sqrt(0.95 * 0.05 / 400)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tail_time", "replicas", "length"),
    [(9, 128, 100), (3, 16, 200), (6000, 256, 3900)],
    ids=["many events", "few replicas", "replicas shorter than an interval"],
)
def test_bootstrap_intervals_cover_the_truth_95_times_in_100(tail_time, replicas, length):
    covered, method = coverage(tail_time, replicas, length)
    assert method == "bootstrap"
    assert abs(covered - 0.95) < THREE_ERRORS


@pytest.mark.parametrize(("tail_time", "replicas", "length"), [(6000, 32, 1000), (3, 1, 1000)])
def test_poisson_intervals_cover_at_least_as_often(tail_time, replicas, length):
    covered, method = coverage(tail_time, replicas, length)
    assert method == "poisson"
    assert covered > 0.95 - THREE_ERRORS


def test_coverage_fails_without_censoring_or_without_a_cutoff():
    assert coverage(6000, 256, 3900, trials=20, drop_unfinished=True)[0] == 0
    assert coverage(9, 128, 100, trials=20, cutoff=0.01)[0] == 0


def test_no_event_gives_a_lower_bound():
    result, _ = fit(np.arange(4), np.full(4, 101_500), np.zeros(4, bool), 4)
    assert math.isnan(result.value)
    assert (result.ci_low, result.ci_high) == (pytest.approx(400 / -math.log(0.025)), math.inf)


def test_poisson_interval_matches_the_published_table():
    assert poisson_interval(10) == pytest.approx((4.795, 18.39), abs=1e-3)


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(1, 5000), st.booleans()), min_size=1),
    st.data(),
)
def test_totals_are_the_plain_sums_however_they_are_batched(rows, data):
    split, totals = data.draw(st.integers(0, len(rows))), TailTotals([0.5, CUTOFF], 4, DT)
    columns = [np.array(column) for column in zip(*rows, strict=True)]
    totals.add(*(column[:split] for column in columns))
    totals.add(*(column[split:] for column in columns))
    assert totals.exposure[1].sum() == pytest.approx(sum(max(0, n - 1500) for _, n, _ in rows) * DT)
    assert totals.events[1].sum() == sum(n > 1500 and done for _, n, done in rows)


@given(st.integers(1, 10**12), st.integers(1, 20))
def test_logarithmic_bins_cover_every_whole_number_of_steps(longest, per_decade):
    edges = step_edges(longest, per_decade)
    assert edges[0] == 0.5
    assert edges[-1] > longest
    assert (np.diff(edges) >= 1).all()


def test_the_cutoff_waits_longer_for_slow_modes():
    assert default_cutoff(Model(tau=0.1)) == default_cutoff(Model(tau=2, width=4e-4)) == 1.5
    assert default_cutoff(Model(tau=0.3, kappa=1)) == default_cutoff(Model(tau=0.3, width=10)) == 4


def test_a_line_is_weighted_and_skips_bounds():
    line = fit_line([0, 1, 2, 3], [1, 3, 50, math.nan], [0.1, 0.1, 1e6, 1])
    assert line == pytest.approx((2, 1, 0.1 * math.sqrt(2), 0.1))
    assert math.isnan(fit_line([1, 2], [1, math.nan], [1, 1]).slope)
