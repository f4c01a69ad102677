"""Mean squared displacement, in memory that depends on the longest lag and not on the run."""

import numpy as np


def logarithmic_lags(longest: int, per_decade: int) -> np.ndarray:
    """Whole lags from 1 to `longest`, which include every power of ten between."""
    count = int(np.log10(longest) * per_decade) + 1
    return np.unique([*np.round(10 ** (np.arange(count) / per_decade)), longest]).astype(int)


class SquaredDisplacements:
    """Each replica's time-averaged MSD, from consecutive batches of equally spaced samples."""

    def __init__(self, lags: np.ndarray) -> None:
        self.lags = lags
        self._recent = self._sums = np.empty(0)
        self._pairs = np.zeros((len(lags), 1))

    def add(self, batch: np.ndarray) -> None:
        """Add positions shaped (samples, replicas): real ones, or x + iy."""
        if not self._sums.size:
            self._recent, self._sums = batch[:0], np.zeros((len(self.lags), batch.shape[1]))
        positions = np.concatenate([self._recent, batch])
        for index, lag in enumerate(self.lags):
            start = max(lag, len(self._recent))  # earlier pairs have been counted
            if start < len(positions):
                moves = positions[start:] - positions[start - lag : -lag]
                self._sums[index] += (moves.real**2 + moves.imag**2).sum(axis=0)
                self._pairs[index] += len(moves)
        self._recent = positions[-self.lags.max() :]

    def per_replica(self) -> np.ndarray:
        """Shaped (replicas, lags)."""
        return (self._sums / self._pairs).T
