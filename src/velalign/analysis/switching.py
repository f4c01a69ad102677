"""Events with two thresholds, so that jitter about one of them is not counted."""

import numpy as np

from velalign.analysis.moments import ORDER_THRESHOLD


def _latch(on: np.ndarray, off: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Along the first axis: `before`, then +1 since the last `on` or -1 since the last `off`."""
    signal = np.concatenate([before[None], on.astype(int) - off])
    rows = np.arange(len(signal)).reshape(-1, *[1] * before.ndim)
    latest = np.maximum.accumulate(np.where(signal != 0, rows, 0), axis=0)
    return np.take_along_axis(signal, latest, axis=0)


def reversals(order: np.ndarray, threshold: float = ORDER_THRESHOLD) -> np.ndarray:
    """Whether each sample completes a reversal, after the first that reaches `threshold`.

    A reversal is a passage from above +threshold to below -threshold, or back. A vector order,
    x + iy, is measured along the direction that it had at its last reversal.
    """
    strong = np.flatnonzero(np.abs(order) >= threshold) if threshold else np.empty(0, int)
    if not strong.size:
        return np.zeros(0, bool)
    events = np.zeros(len(order), bool)
    heading = np.sign(order[strong[0]]).item()
    for index, value in zip(strong.tolist(), order[strong].tolist(), strict=True):
        if (value * heading.conjugate()).real <= -threshold:
            events[index] = True
            heading = value / abs(value)
    return events[strong[0] + 1 :]


class EndVisits:
    """Samples spent at a channel's ends, and departures, for each cell.

    A visit starts when the cell touches an end, at |y| = `contact`, and is over once it has backed
    away by `retreat`.
    """

    def __init__(self, contact: float, retreat: float) -> None:
        self._contact = contact
        self._clear = contact - retreat
        self._state = self.samples = self.departures = np.zeros(1, int)

    def add(self, y: np.ndarray) -> None:
        """Add positions shaped (samples, cells)."""
        before = np.broadcast_to(self._state, y.shape[1:])
        state = _latch(np.abs(y) >= self._contact, np.abs(y) < self._clear, before)
        self.samples = self.samples + (state[:-1] > 0).sum(axis=0)
        self.departures = self.departures + ((state[:-1] > 0) & (state[1:] < 0)).sum(axis=0)
        self._state = state[-1]
