"""Events with two thresholds, so that jitter about one of them is not counted."""

import numpy as np

ORDER_THRESHOLD = 0.5


def _latch(on: np.ndarray, off: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Along the first axis: `before`, then +1 since the last `on` or -1 since the last `off`."""
    signal = np.concatenate([before[None], on.astype(int) - off])
    rows = np.arange(len(signal)).reshape(-1, *[1] * before.ndim)
    latest = np.maximum.accumulate(np.where(signal != 0, rows, 0), axis=0)
    return np.take_along_axis(signal, latest, axis=0)


def collective_order(theta: np.ndarray) -> np.ndarray:
    """The mean of sin θ over the cells, which are the last axis."""
    return np.sin(theta).mean(axis=-1, dtype=np.float64)


def count_reversals(order: np.ndarray) -> int:
    """How often the order passes from above +0.5 to below -0.5, or back."""
    direction = _latch(order >= ORDER_THRESHOLD, order <= -ORDER_THRESHOLD, np.array(0))
    return int(np.count_nonzero(direction[1:] * direction[:-1] < 0))


class EndVisits:
    """Samples spent at a channel's ends, and departures, for each cell.

    A visit starts when the cell touches an end, at |y| = `contact`, and is over once it has backed
    away by `retreat`.
    """

    def __init__(self, contact: float, retreat: float) -> None:
        self._contact, self._clear = contact, contact - retreat
        self._state = self.samples = self.departures = np.zeros(1, int)

    def add(self, y: np.ndarray) -> None:
        """Add positions shaped (samples, cells)."""
        before = np.broadcast_to(self._state, y.shape[1:])
        state = _latch(np.abs(y) >= self._contact, np.abs(y) < self._clear, before)
        self.samples = self.samples + (state[:-1] > 0).sum(axis=0)
        self.departures = self.departures + ((state[:-1] > 0) & (state[1:] < 0)).sum(axis=0)
        self._state = state[-1]
