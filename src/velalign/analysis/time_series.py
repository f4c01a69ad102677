"""Averages, rates and drift of series that are correlated in time, one series from each replica.

Errors come from the scatter of batches that are long enough to be independent.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy

from velalign.analysis.uncertainty import Z95, jackknife, poisson_interval, student_factor
from velalign.base.estimate import Estimate

Series = Sequence[np.ndarray]

ENOUGH_REPLICAS = 8  # from here on, each is one batch
MOST_BATCHES = 10
FEWEST_BATCHES = 3
MEMORIES_IN_A_BATCH = 10
PROBES = 64  # short stretches, whose correlation with their neighbours shows the memory
DRIFT_PARTS = 16
FALSE_DRIFT = 0.005  # the chance that a steady series is said to drift


def _stretches(series: np.ndarray, count: int) -> list[np.ndarray]:
    return np.array_split(series, max(1, min(count, len(series))))


def part_means(series: np.ndarray, count: int) -> np.ndarray:
    """The means of `count` consecutive parts, or each value if there are fewer."""
    return np.array([stretch.mean() for stretch in _stretches(series, count)])


def _memory(series: Series) -> float:
    """The slowest correlation time that matters, in samples.

    Means of stretches show a weak, slow part, which fast noise hides in the samples themselves.
    """
    joined = np.concatenate(series)
    length = max(1, len(joined) // PROBES)
    probes = [part_means(one, len(one) // length) - joined.mean() for one in series]
    squares = np.concatenate(probes) ** 2
    products = np.concatenate([one[1:] * one[:-1] for one in probes])
    if not squares.any() or not products.size:
        return 0.0
    correlation = products.mean() / squares.mean() + 3 / len(squares)  # which is biased low
    if correlation >= 1:
        return math.inf
    if correlation <= 0:
        return 0.0
    return -length / math.log(correlation)


def _batches_per_replica(series: Series) -> list[int]:
    """Into how many independent batches each series can be cut."""
    if len(series) >= ENOUGH_REPLICAS:
        return [1] * len(series)
    total = sum(map(len, series))
    length = max(MEMORIES_IN_A_BATCH * max(_memory(series), 0.5), total // MOST_BATCHES)
    counts = [max(1, int(len(one) / length)) for one in series]
    if sum(counts) < FEWEST_BATCHES:
        return [1] * len(series)
    return counts


def _batch_totals(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """The sum and the length of each batch."""
    counts = _batches_per_replica(series)
    batches = [batch for pair in zip(series, counts, strict=True) for batch in _stretches(*pair)]
    return np.array([batch.sum() for batch in batches]), np.array(list(map(len, batches)))


def _variance_per_sample(sums: np.ndarray, lengths: np.ndarray) -> float:
    misses = sums - lengths * sums.sum() / lengths.sum()
    return float((misses**2 / lengths).sum() / (len(sums) - 1))


def time_average(series: Series) -> Estimate:
    """The mean over all the series, with Student's interval from the means of their batches."""
    sums, lengths = _batch_totals(series)
    mean = float(sums.sum() / lengths.sum())
    if len(sums) < 2:
        return Estimate(mean, math.nan, math.nan)
    error = math.sqrt(_variance_per_sample(sums, lengths) / lengths.sum())
    reach = student_factor(len(sums)) * error
    return Estimate(mean, mean - reach, mean + reach)


def function_of_averages(function: Callable[[np.ndarray], float], series: Series) -> Estimate:
    """Of the time averages of series shaped (samples, columns), with a jackknife's interval.

    The first column decides how long a batch must be.
    """
    counts = _batches_per_replica([one[:, 0] for one in series])
    batches = [batch for pair in zip(series, counts, strict=True) for batch in _stretches(*pair)]
    totals = np.array([[*batch.sum(axis=0), len(batch)] for batch in batches])
    value, reach = jackknife(lambda total: function(total[:-1] / total[-1]), totals)
    return Estimate(value, value - reach, value + reach)


def mean_wait(events: Series) -> Estimate:
    """Samples for each event, from series of 0 and 1. With no event, only `low` says anything.

    The interval is Poisson's, widened where events come in bursts and never narrowed.
    """
    sums, lengths = _batch_totals(events)
    count = float(sums.sum())
    samples = float(lengths.sum())
    bursts = 1.0
    if count and len(sums) > 1:
        scatter = _variance_per_sample(sums, lengths) * samples / count
        bursts = max(1.0, scatter * (student_factor(len(sums)) / Z95) ** 2)
    fewest, most = (bursts * limit for limit in poisson_interval(count / bursts))
    if not count:
        return Estimate(math.nan, samples / most, math.inf)
    longest = samples / fewest if fewest else math.inf
    return Estimate(samples / count, samples / most, longest)


def drift(series: Series) -> tuple[float, float] | None:
    """The means of the first fifth and the last half, if chance cannot explain their difference."""
    early, late = slice(3), slice(8, None)
    means = np.array([part_means(one, DRIFT_PARTS) for one in series if len(one) >= DRIFT_PARTS])
    if not len(means):
        return None
    before, after = means[:, early].mean(axis=1), means[:, late].mean(axis=1)
    if len(means) >= ENOUGH_REPLICAS:
        scatter = after - before
        share = 1 / len(means)
    else:
        scatter = means[:, late].mean(axis=0)
        share = 1 / 3 + 1 / 8
    factor = scipy.special.stdtrit(len(scatter) - 1, 1 - FALSE_DRIFT / 2)
    if abs(after.mean() - before.mean()) <= factor * scatter.std(ddof=1) * math.sqrt(share):
        return None
    return float(before.mean()), float(after.mean())
