"""Whether independent starts have reached one steady state, from their means over equal parts."""

import math
from typing import NamedTuple

import numpy as np
import scipy

PARTS = 12
# In P: when waiting ends in any case, and from when starts that hardly change count as frozen.
LONGEST_BURN_IN = 51_200.0
FROZEN_AFTER = 1600.0
FALSE_ALARM = 0.005  # the chance that steady starts fail either test
# The starts' means may have this many times the variance that independent parts would give them.
# That allows a correlation time of about half a part.
ALLOWED_MEMORY = 1.7
FROZEN_SHARE = 0.9  # of the variance of a part, that belongs to its start


class Settling(NamedTuple):
    """`drifts`: the first third differs from the rest, over all the starts.

    `remembers`: the starts keep apart for longer than the parts can average over. `is_frozen`:
    they hardly change at all. `lowest` and `highest` are the extremes of the starts' means.
    """

    drifts: bool
    remembers: bool
    is_frozen: bool
    lowest: float
    highest: float

    @classmethod
    def of(cls, means: np.ndarray, negligible: float = 0.0) -> "Settling":
        """From means shaped (parts, starts). Differences below `negligible` do not count."""
        parts, starts = means.shape
        change = means[parts // 3 :].mean(axis=0) - means[: parts // 3].mean(axis=0)
        by_chance = scipy.special.stdtrit(starts - 1, 1 - FALSE_ALARM / 2) * change.std(ddof=1)
        drifts = abs(change.mean()) > max(by_chance / math.sqrt(starts), negligible)

        overall = means.mean(axis=0)
        between = overall.var(ddof=1)
        within = means.var(axis=0, ddof=1).mean()
        significant = scipy.special.fdtri(starts - 1, starts * (parts - 1), 1 - FALSE_ALARM)
        allowed = ALLOWED_MEMORY * significant * within / parts
        remembers = between > max(allowed, negligible**2)
        is_frozen = remembers and between > FROZEN_SHARE * (between + within)
        return cls(bool(drifts), bool(remembers), bool(is_frozen), overall.min(), overall.max())

    @property
    def is_settled(self) -> bool:
        """Whether neither test found anything."""
        return not (self.drifts or self.remembers)
