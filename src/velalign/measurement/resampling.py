"""The weighted ensemble's resampling, inside a kernel: copy or drop walkers to fill every bin.

It keeps each bin's weight exactly and each walker's on average, so it biases nothing.
"""

import numpy as np

from velalign.measurement.weights import LANES, WRITE_AHEAD, Weights
from velalign.simulation.engine.lanes import Vector, inline, items, sqrt, where
from velalign.simulation.engine.vector_math import positive_part, truncate

LEAST_WEIGHT = 1e-290  # of a bin; far below the rarest flux that a plan allows


@inline
def bin_of(fraction: Vector, bins: int) -> Vector:
    """Which of `bins` equal parts of 0 to 1 holds it. The outer two have no end."""
    scaled = positive_part(fraction * bins)
    return truncate(where(scaled < bins - 1, scaled, bins - 1))


@inline
def _uniform(weights: Weights) -> float:
    """The high bits of Knuth's 64-bit linear congruential generator."""
    state = items(weights.random)
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(state[0] >> np.uint64(11)) * 2.0**-53


@inline
def _allot(weights: Weights) -> None:
    """Turn `held`, the weight in each bin, into that of each of its walkers after resampling.

    Every occupied row gets as many walkers, which is the best that can be done in one dimension.
    Among its bins they go by the fourth root of the weight, with at least one to each.
    """
    held = items(weights.held)
    share = items(weights.share)
    phase = items(weights.phase)
    bins = weights.rows * weights.columns
    for at in range(0, bins, LANES):
        weights.held[at] = where(weights.held[at] > LEAST_WEIGHT, weights.held[at], 0.0)
        weights.share[at] = sqrt(sqrt(weights.held[at]))
    occupied_rows = occupied_bins = 0
    for row in range(weights.rows):
        start = row * weights.columns
        total = 0.0
        for index in range(start, start + weights.columns):
            total += share[index]
            occupied_bins += held[index] > 0
        if total > 0:
            occupied_rows += 1
            for index in range(start, start + weights.columns):
                share[index] /= total
    spare = (weights.walkers - occupied_bins) / occupied_rows
    owed = 0.5
    given = 0
    for index in range(bins):
        if held[index] > 0:
            owed += share[index] * spare
            count = 1 + int(owed) - given
            given = int(owed)
            share[index] = count / held[index]
            held[index] /= count
            phase[index] = _uniform(weights)


@inline
def resample(weights: Weights) -> int:
    """Give the walkers their new weights, and return how many are to be replaced.

    The caller then copies the state of each walker in `parent` over the one in `vacant`.
    """
    weight = items(weights.weight)
    walker_bin = items(weights.bin)
    held = items(weights.held)
    share = items(weights.share)
    phase = items(weights.phase)
    vacant = items(weights.vacant)
    parent = items(weights.parent)
    for index in range(weights.rows * weights.columns):
        held[index] = 0.0
    for walker in range(weights.walkers):
        held[walker_bin[walker]] += weight[walker]
    _allot(weights)

    vacancies = clones = 0
    for walker in range(weights.walkers):
        index = walker_bin[walker]
        reached = phase[index] + weight[walker] * share[index]
        copies = int(reached)
        phase[index] = reached - copies
        weight[walker] = held[index]
        # Writing ahead, whether it is needed or not, saves a branch that cannot be predicted.
        vacant[vacancies] = walker
        vacancies += copies == 0
        for extra in range(WRITE_AHEAD):
            parent[clones + extra] = walker
        if copies - 1 > WRITE_AHEAD:
            for extra in range(WRITE_AHEAD, copies - 1):
                parent[clones + extra] = walker
        clones += max(copies - 1, 0)
    replaced = min(vacancies, clones)  # which are equal, but for rounding
    for index in range(replaced):
        weight[vacant[index]] = weight[parent[index]]
    return replaced
