"""The rate of reversals along the channel, from a count of turning points."""

from dataclasses import dataclass

import numpy as np

from velalign.analysis.uncertainty import poisson_interval
from velalign.tracks.cells import Cells
from velalign.tracks.resampling import Bootstrap, ratio
from velalign.tracks.turns import RETREAT_IN_NOISE, find_turns

RETREAT = 1.1  # in mean local speeds times P, which makes it about v0 P
LEAD = 1.5  # a turn takes time, besides the retreat that confirms it
# Two reversals in quick succession go unseen, as in a counter that is dead for this many times the
# retreat's duration. The rule inference_constants measures it.
DEAD_TIME, MOST_DEAD = 2.8, 0.45
# How a cell behaves at an end is unknown, and changes what the ends add to the count.
FEWEST_FORCED, MOST_FORCED = 0.75, 1.3


@dataclass(frozen=True, eq=False)
class ReversalCount:
    """Well-to-well reversals per unit time: bootstrap `draws`, and the exact Poisson interval.

    They come from `events` in the time `watched`. `others` are the rates under other assumptions
    about the ends.
    """

    draws: np.ndarray
    low: float
    high: float
    events: float
    watched: float
    others: tuple[float, ...] = ()

    @classmethod
    def expected(cls, rate: float, watched: float) -> "ReversalCount":
        """The count that a full record of reversals at this `rate` would give."""
        fewest, most = poisson_interval(rate * watched)
        return cls(np.array([rate]), fewest / watched, most / watched, rate * watched, watched)

    @property
    def spread(self) -> float:
        """The width of the interval, and the range of the other assumptions besides."""
        return self.high - self.low + float(np.ptp([self.draws[0], *self.others]))


@dataclass(frozen=True, eq=False)
class TurningPoints:
    """Reversals that a retreat of v0 P confirms."""

    turns: np.ndarray
    """The rows of all turning points."""
    seen: np.ndarray
    """For each row, the time for which a turn there would have been seen."""
    clear: np.ndarray
    """For each row, how many of its past and future show that no end is near: 0, 1 or 2."""
    dead_time: float

    def rate(self, bootstrap: Bootstrap) -> ReversalCount | None:
        """The rate away from the ends, or None where reversals come too close together to count."""
        return self._rate(bootstrap, self.clear)

    def rate_less_ends(self, bootstrap: Bootstrap, crossings: np.ndarray) -> ReversalCount | None:
        """The rate of all turns, less those at ends. `crossings` is each row's speed over length.

        However it turns between them, a cell meets an end once for each length that it travels.
        """
        rate = self._rate(bootstrap, np.ones(len(self.seen)))
        if rate is None:
            return None
        rows = np.arange(len(self.seen))
        watched = bootstrap.total(self.seen, rows)
        forced = ratio(bootstrap.total(self.seen * crossings, rows), watched)
        low = max(rate.low - MOST_FORCED * forced[0], 0)
        high = max(rate.high - FEWEST_FORCED * forced[0], 0)
        if not high:
            return None
        shares = FEWEST_FORCED, MOST_FORCED
        others = tuple(max(rate.draws[0] - share * forced[0], 0) for share in shares)
        draws = np.maximum(rate.draws - forced, 0)
        return ReversalCount(draws, low, high, rate.events, rate.watched, others)

    def _rate(self, bootstrap: Bootstrap, weights: np.ndarray) -> ReversalCount | None:
        # On this scale, the sum of the turns' weights has the variance of a Poisson count.
        weights = weights * ratio(self.seen @ weights, self.seen @ weights**2)
        watched = self.seen * weights
        total = float(watched.sum())
        turns = self.turns[self.seen[self.turns] > 0]
        counts = bootstrap.total(weights[turns], turns)
        if counts[0] * self.dead_time >= MOST_DEAD * total:
            return None
        rates = ratio(counts, bootstrap.total(watched, np.arange(len(watched))))
        limits = np.array(poisson_interval(counts[0])) / total
        # Few counts resample to 0, which the reversals already seen rule out.
        draws = self._with_unseen(np.maximum(rates, limits[0]))
        low, high = self._with_unseen(limits)
        return ReversalCount(draws, low, high, counts[0], total)

    def _with_unseen(self, rates: np.ndarray) -> np.ndarray:
        return rates / np.maximum(1 - rates * self.dead_time, 0.01)


def find_reversals(
    cells: Cells, speeds: np.ndarray, persistence: float, noise: float, clear: np.ndarray | None
) -> TurningPoints:
    """The turns of cells with these mean `speeds`, this P and this localisation `noise`.

    `clear` is as in `TurningPoints`, or None where the channel has no ends.
    """
    retreats = np.maximum(RETREAT * speeds * persistence, RETREAT_IN_NOISE * noise)
    turns = find_turns(cells, retreats)
    durations = np.where(speeds > 0, ratio(retreats, speeds), np.inf)[cells.track]
    lead = LEAD * durations / cells.frame_interval
    remaining = cells.age[cells.last][cells.track] - cells.age
    until_next = np.minimum(np.diff(cells.clock, append=cells.clock[-1]), np.maximum(lead, 1))
    is_seen = (cells.age >= lead) & (remaining >= lead)
    seen = np.where(is_seen, until_next, 0) * cells.frame_interval
    dead_time = 0.0
    if seen.any():
        dead_time = DEAD_TIME * float(durations[seen > 0].mean())
    if clear is None:
        clear = np.ones(len(seen))
    return TurningPoints(turns.reversals, seen, clear, dead_time)
