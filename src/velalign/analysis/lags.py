"""Averages over pairs of times, in memory that depends on the longest lag and not on the run."""

from collections.abc import Callable, Iterable

import numpy as np

from velalign.storage import Block


def logarithmic_lags(longest: int, per_decade: int) -> np.ndarray:
    """Whole lags from 1 to `longest`, which include every power of ten between."""
    count = int(np.log10(longest) * per_decade) + 1
    return np.unique([*np.round(10 ** (np.arange(count) / per_decade)), longest]).astype(int)


OfPair = Callable[[np.ndarray, np.ndarray], np.ndarray]


def squared_displacement(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """What an MSD averages."""
    moves = later - earlier
    return moves.real**2 + moves.imag**2


def dot_product(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """What an autocorrelation averages."""
    return earlier.real * later.real + earlier.imag * later.imag


class LagMeans:
    """Each replica's time average of `of_pair`, from consecutive batches of even samples."""

    def __init__(self, of_pair: OfPair, lags: np.ndarray) -> None:
        self.of_pair = of_pair
        self.lags = lags
        self._recent = self._sums = np.empty(0)
        self._pairs = np.zeros((len(lags), 1))

    def add(self, batch: np.ndarray) -> None:
        """Add values shaped (samples, replicas): real ones, or vectors as x + iy."""
        if not self._sums.size:
            self._recent, self._sums = batch[:0], np.zeros((len(self.lags), batch.shape[1]))
        values = np.concatenate([self._recent, batch])
        for index, lag in enumerate(self.lags):
            start = max(lag, len(self._recent))  # earlier pairs have been counted
            if start < len(values):
                pairs = self.of_pair(values[start - lag : len(values) - lag], values[start:])
                self._sums[index] += pairs.sum(axis=0)
                self._pairs[index] += len(pairs)
        self._recent = values[max(0, len(values) - self.lags.max()) :]

    def per_replica(self) -> np.ndarray:
        """Shaped (replicas, lags)."""
        return (self._sums / self._pairs).T


def lag_means(
    groups: Iterable[Iterable[Block]],
    of_pair: OfPair,
    lags: np.ndarray,
    values: Callable[[Block], np.ndarray],
) -> np.ndarray:
    """Each cell's time average at each lag, from `storage.evenly_spaced`: (cells, lags)."""
    found = []
    for blocks in groups:
        means = LagMeans(of_pair, lags)
        for block in blocks:
            means.add(values(block))
        found.append(means.per_replica())
    return np.vstack(found)
