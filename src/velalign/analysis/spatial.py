"""How alike the velocities of two cells are, over the distance between them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from velalign.analysis.pooling import Pool
from velalign.analysis.snapshots import snapshot_count, snapshots
from velalign.analysis.time_series import time_average
from velalign.model import Model
from velalign.model.velocity import STATE, nearest_image, velocities

# Snapshots, and the cells in each that are paired with all others, are thinned to about these.
MOST_PAIRS, MOST_CELLS = 2_000_000, 200_000
FEWEST_PAIRS = 100  # in a bin that is reported
BIN_GROWTH = 1.2


class PairCorrelation(NamedTuple):
    """⟨v·v′⟩/⟨v²⟩ among pairs of cells whose mean distance is `distance`, with a 95% interval."""

    distance: float
    correlation: float
    ci_low: float
    ci_high: float


def _edges(model: Model) -> np.ndarray:
    """Bins a diameter wide for near shells and wider beyond, as far as cells can be apart."""
    pattern, diameter = model.pattern, 2 * model.sizes.mean
    furthest = max(pattern.periods) / 2 or 2 * max(half or math.inf for half in pattern.extent)
    furthest = min(furthest, 4 * diameter * model.cells)
    shells = np.unique(np.round(BIN_GROWTH ** np.arange(100)))
    edges = diameter * (shells + 0.5)
    return np.array([0, *edges[edges < furthest], furthest])


def _pair_sums(
    model: Model, places: np.ndarray, velocity: np.ndarray, chosen: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """For one snapshot, each bin's sums of 1, the distance, v·v′ and the mean of v² and v′².

    The last two come again, with the mean velocity taken out.
    """
    distance = np.abs(nearest_image(model, places - places[chosen, None]))
    bins = np.searchsorted(edges[1:], distance)
    bins[np.arange(len(chosen)), chosen] = len(edges) - 1  # a cell and itself are no pair
    terms = [np.ones_like(distance), distance]
    for vectors in (velocity, velocity - velocity.mean()):
        squares = np.abs(vectors) ** 2
        terms.append((vectors * vectors[chosen, None].conj()).real)
        terms.append((squares + squares[chosen, None]) / 2)
    return np.array([np.bincount(bins.ravel(), term.ravel(), len(edges))[:-1] for term in terms])


def _replica_sums(pool: Pool) -> Iterator[np.ndarray]:
    """For each replica, `_pair_sums` at evenly spaced times."""
    model, count = pool[0][1].model, snapshot_count(pool, MOST_CELLS)
    edges, random = _edges(model), np.random.default_rng(0)
    paired = np.clip(MOST_PAIRS // (count * model.cells), 1, model.cells)
    for block in snapshots(pool, count, *STATE):
        vectors, sums = np.array([block["x"] + 1j * block["y"], velocities(model, block)]), []
        for places, velocity in vectors.reshape(2, -1, model.cells).swapaxes(0, 1):
            chosen = random.choice(model.cells, paired, replace=False)
            sums.append(_pair_sums(model, places, velocity, chosen, edges))
        yield from np.reshape(sums, (len(block["x"]), -1, *sums[0].shape)).swapaxes(0, 1)


def _curve(replicas: list[np.ndarray]) -> tuple[PairCorrelation, ...]:
    """From four sums for each snapshot and bin. A bin with few pairs of cells is left out."""
    means, points = np.concatenate(replicas).mean(axis=0), []
    for index, (pairs, distance, product, square) in enumerate(means.T):
        if pairs * sum(map(len, replicas)) >= FEWEST_PAIRS and square:
            ratio = product / square
            # To first order, the ratio's error is that of the mean of these.
            misses = [(one[:, 2, index] - ratio * one[:, 3, index]) / square for one in replicas]
            limits = np.clip(ratio + np.array(time_average(misses)[1:]), -1, 1)
            points.append(PairCorrelation(*map(float, (distance / pairs, ratio, *limits))))
    return tuple(points)


def velocity_correlations(pool: Pool) -> list[tuple[PairCorrelation, ...]]:
    """The curve of the velocities themselves, and that with the mean velocity taken out."""
    if pool[0][1].model.cells == 1:
        return [(), ()]
    replicas = list(_replica_sums(pool))
    return [_curve([one[:, rows] for one in replicas]) for rows in ([0, 1, 2, 3], [0, 1, 4, 5])]
