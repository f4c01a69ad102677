"""Turning points along the channel."""

from dataclasses import dataclass

import numpy as np

from velalign.analysis.uncertainty import poisson_interval
from velalign.tracks.inference.cells import Cells
from velalign.tracks.inference.resampling import Bootstrap, ratio

RETREAT = 1.1  # in mean paces times P, which makes it about v0 P
RETREAT_IN_NOISE = 8  # the range of a long run of jitter is about 6σ
LEAD = 1.5  # a turn takes time, besides the retreat that confirms it
# Two reversals in quick succession go unseen, as in a counter that is dead for this many times the
# retreat's duration. Found by simulation, and held to the exact rate by the tests.
DEAD_TIME, MOST_DEAD = 3.2, 0.45
# How a cell behaves at an end is unknown, and changes what the ends add to the count.
END_SHARES = (0.75, 1.3)


@dataclass(frozen=True, eq=False)
class Rate:
    """Well-to-well reversals per unit time: bootstrap `draws`, and the exact Poisson interval.

    `others` are the values under other assumptions about the ends.
    """

    draws: np.ndarray
    low: float
    high: float
    events: float
    watched: float
    others: tuple[float, ...] = ()

    @classmethod
    def expected(cls, rate: float, watched: float) -> "Rate":
        fewest, most = poisson_interval(rate * watched)
        return cls(np.array([rate]), fewest / watched, most / watched, rate * watched, watched)

    @property
    def spread(self) -> float:
        return self.high - self.low + float(np.ptp([self.draws[0], *self.others]))


@dataclass(frozen=True, eq=False)
class Reversals:
    """Reversals that a retreat of v0 P confirms.

    `turns` are the rows of all turning points. `seen` is, for each row, the time for which a turn
    there would have been seen, and `clear` is how many of the track's past and future show that no
    end can have forced it: none, one or both.
    """

    turns: np.ndarray
    seen: np.ndarray
    clear: np.ndarray
    dead_time: float

    def rate(self, bootstrap: Bootstrap) -> Rate | None:
        """None where reversals follow each other too closely to count, or nothing was watched."""
        return self._rate(bootstrap, self.clear)

    def rate_less_ends(self, bootstrap: Bootstrap, crossings: np.ndarray) -> Rate | None:
        """From all turns. `crossings` is each row's speed over the stripe's length.

        However it turns between them, a cell meets an end once for each length that it travels.
        """
        rate = self._rate(bootstrap, np.ones(len(self.seen)))
        if rate is None:
            return None
        rows = np.arange(len(self.seen))
        forced = ratio(*(bootstrap.total(self.seen * each, rows) for each in (crossings, 1)))
        low, high, *others = np.maximum(
            np.array([rate.low, rate.high, rate.draws[0], rate.draws[0]])
            - forced[0] * np.array([END_SHARES[1], END_SHARES[0], *END_SHARES]),
            0,
        )
        draws = np.maximum(rate.draws - forced, 0)
        return Rate(draws, low, high, rate.events, rate.watched, tuple(others)) if high else None

    def _rate(self, bootstrap: Bootstrap, weights: np.ndarray) -> Rate | None:
        # On this scale, the sum of the turns' weights has the variance of a Poisson count.
        weights = weights * ratio(self.seen @ weights, self.seen @ weights**2)
        watched, turns = self.seen * weights, self.turns[self.seen[self.turns] > 0]
        counts, total = bootstrap.total(weights[turns], turns), float(watched.sum())
        if counts[0] * self.dead_time >= MOST_DEAD * total:
            return None
        rates = ratio(counts, bootstrap.total(watched, np.arange(len(watched))))
        limits = np.array(poisson_interval(counts[0])) / total
        # Few counts resample to 0, which the reversals already seen rule out.
        rates = np.append(limits, np.maximum(rates, limits[0]))
        rates /= np.maximum(1 - rates * self.dead_time, 0.01)
        return Rate(rates[2:], rates[0], rates[1], counts[0], total)


def find_reversals(
    cells: Cells, speeds: np.ndarray, persistence: float, noise: float, clear: np.ndarray | None
) -> Reversals:
    """`speeds` has each track's mean pace. Without `clear`, there are no ends."""
    retreats = np.maximum(RETREAT * speeds * persistence, RETREAT_IN_NOISE * noise)
    turns = [
        first + row
        for first, along, retreat in zip(
            cells.first, cells.by_track(_despiked(cells)), retreats, strict=True
        )
        for row in _turning_points(along.tolist(), float(retreat))
    ]
    durations = np.where(speeds > 0, ratio(retreats, speeds), np.inf)[cells.track]
    lead = LEAD * durations / cells.frame_interval
    remaining = cells.age[cells.last][cells.track] - cells.age
    until_next = np.minimum(np.diff(cells.clock, append=cells.clock[-1]), np.maximum(lead, 1))
    seen = np.where((cells.age >= lead) & (remaining >= lead), until_next, 0) * cells.frame_interval
    dead_time = DEAD_TIME * float(durations[seen > 0].mean()) if seen.any() else 0.0
    clear = np.ones(len(seen)) if clear is None else clear
    return Reversals(np.array(turns, int), seen, clear, dead_time)


def _despiked(cells: Cells) -> np.ndarray:
    """A running median of three, so that one misplaced point is not two reversals."""
    along = cells.along
    median = np.median([np.roll(along, 1), along, np.roll(along, -1)], axis=0)
    median[cells.first], median[cells.last] = along[cells.first], along[cells.last]
    return median


def _turning_points(along: list[float], retreat: float) -> list[int]:
    turns = []
    heading = lowest = highest = 0
    for row, place in enumerate(along):
        if place > along[highest]:
            highest = row
        if place < along[lowest]:
            lowest = row
        if heading >= 0 and along[highest] - place > retreat:
            if heading:
                turns.append(highest)
            heading, lowest = -1, row
        elif heading <= 0 and place - along[lowest] > retreat:
            if heading:
                turns.append(lowest)
            heading, highest = 1, row
    return turns
