"""The exponential tail of the intervals between sign changes of sin θ.

Beyond a cutoff c, the maximum-likelihood decay time is Σ (t - c) over all intervals longer than c,
finished or not, divided by the number of those that finished.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from velalign.model import MAX_STEPS, Model

# A later cutoff disagrees with a fit if it differs by this many standard errors, and by this share.
SIGNIFICANT = 4.0
MATERIAL = 0.02


def default_cutoff(model: Model) -> float:
    """A time by which every mode but the slowest has died away.

    In θ, the next mode decays at least 8 per P faster than the tail at any τ, so 1.5 is ample,
    or more in proportion if the angular noise is weaker. The
    sideways position and a fluctuating speed add slower modes. Waiting for those is capped, as a
    weakly confined cell seldom keeps its direction for longer than 4.
    """
    slowness = 1 / min(model.angular_noise, 1.0) if model.angular_noise else 1.0
    return 1.5 * slowness + round(2 * min(3 * model.memory_time, 2.5)) / 2


class TailTotals:
    """Each replica's exposure and events beyond each cutoff, summed over batches of intervals."""

    def __init__(self, cutoffs: Sequence[float], replicas: int, dt: float) -> None:
        self._cutoff_steps = [round(min(cutoff / dt, MAX_STEPS)) for cutoff in cutoffs]
        assert self._cutoff_steps == sorted(self._cutoff_steps)
        self._dt = dt
        self.exposure = np.zeros((len(cutoffs), replicas))
        self.events = np.zeros((len(cutoffs), replicas), np.int64)
        self.finished = 0

    def add(self, replica: np.ndarray, steps: np.ndarray, finished: np.ndarray) -> None:
        """Add a batch of intervals."""
        self.finished += int(np.count_nonzero(finished))
        replicas = self.events.shape[1]
        for index, cutoff in enumerate(self._cutoff_steps):
            beyond = np.flatnonzero(steps > cutoff)
            replica = replica[beyond]
            steps = steps[beyond]
            finished = finished[beyond]
            self.exposure[index] += np.bincount(replica, steps - cutoff, replicas) * self._dt
            self.events[index] += np.bincount(replica[finished], minlength=replicas)


def later_cutoffs(cutoff: float, longest: float) -> list[float]:
    """Doublings of the cutoff, which test a tail on every scale up to the `longest` interval."""
    doublings = math.floor(math.log2(longest) - math.log2(cutoff))
    return [cutoff * 2.0**doubling for doubling in range(1, min(doublings, 60) + 1)]


def disagreeing_cutoff(exposure: np.ndarray, events: np.ndarray) -> int | None:
    """From totals at rising cutoffs, the one that most surely contradicts the first, if any does.

    An exponential tail has one rate, so events fall before and beyond a later cutoff in proportion
    to the exposure there. This is the likelihood-ratio test of that.
    """
    if not events[0]:
        return None
    expected = events[0] * (exposure / exposure[0])
    surprise = scipy.special.rel_entr(events, expected) + scipy.special.rel_entr(
        events[0] - events, events[0] - expected
    )
    surprise[np.abs(expected - events) <= MATERIAL * events] = 0
    worst = int(surprise.argmax())
    return worst if 2 * surprise[worst] > SIGNIFICANT**2 else None


def step_edges(longest: int, per_decade: int) -> np.ndarray:
    """Logarithmic bin edges that fall between whole numbers of steps, so no bin is short of any."""
    count = int(np.ceil(np.log10(longest + 1) * per_decade)) + 1
    return np.unique(np.ceil(10 ** (np.arange(count) / per_decade))) - 0.5
