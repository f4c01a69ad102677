"""The exponential tail of the intervals between sign changes of sin θ.

Beyond a cutoff c, the maximum-likelihood decay time is Σ (t - c) over all intervals longer than c,
finished or not, divided by the number of those that finished.
"""

from collections.abc import Sequence

import numpy as np

from velalign.model import Model


def default_cutoff(model: Model) -> float:
    """A time by which every mode but the slowest has died away.

    In θ, the next mode decays at least 8 per P faster than the tail at any τ, so 1.5 is ample. The
    sideways position and a fluctuating speed add slower modes. Waiting for those is capped, as a
    weakly confined cell seldom keeps its direction for longer than 4.
    """
    return 1.5 + round(2 * min(3 * model.memory_time, 2.5)) / 2


class TailTotals:
    """Each replica's exposure and events beyond each cutoff, summed over batches of intervals."""

    def __init__(self, cutoffs: Sequence[float], replicas: int, dt: float) -> None:
        self._cutoff_steps = [round(cutoff / dt) for cutoff in cutoffs]
        assert self._cutoff_steps == sorted(self._cutoff_steps)
        self._dt = dt
        self.exposure = np.zeros((len(cutoffs), replicas))
        self.events = np.zeros((len(cutoffs), replicas), np.int64)
        self.finished = 0

    def add(self, replica: np.ndarray, steps: np.ndarray, finished: np.ndarray) -> None:
        self.finished += int(np.count_nonzero(finished))
        replicas = self.events.shape[1]
        for index, cutoff in enumerate(self._cutoff_steps):
            beyond = np.flatnonzero(steps > cutoff)
            replica, steps, finished = replica[beyond], steps[beyond], finished[beyond]
            self.exposure[index] += np.bincount(replica, steps - cutoff, replicas) * self._dt
            self.events[index] += np.bincount(replica[finished], minlength=replicas)


def step_edges(longest: int, per_decade: int) -> np.ndarray:
    """Logarithmic bin edges that fall between whole numbers of steps, so no bin is short of any."""
    count = int(np.ceil(np.log10(longest + 1) * per_decade)) + 1
    return np.unique(np.ceil(10 ** (np.arange(count) / per_decade))) - 0.5
