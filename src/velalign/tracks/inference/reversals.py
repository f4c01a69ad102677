"""Reversals along a lane: their rate, and how many of them something else may have forced."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from velalign.analysis.uncertainty import TAIL_PROBABILITY, poisson_interval
from velalign.tracks.cells import Cells
from velalign.tracks.inference.fitting import FALSE_ALARM
from velalign.tracks.resampling import Bootstrap, ratio
from velalign.tracks.turns import find_turns, least_retreat

RETREAT = 1.1  # in mean local speeds times P, which makes it about v0 P
LEAD = 1.5  # a turn takes time, besides the retreat that confirms it
# Two reversals in quick succession go unseen, as in a counter that is dead for this many times the
# retreat's duration. The rule inference_constants measures it.
DEAD_TIME = 2.8
MOST_DEAD = 0.45
# How a cell behaves at an end is unknown, and changes what the ends add to the count.
FEWEST_FORCED = 0.75
MOST_FORCED = 1.3
AT_AN_END = 0.25  # in v0 P
FEWEST_RETURNS = 5
LIKELY_ENDS = 0.02  # the chance of allowing for ends needlessly, which costs only precision
STILL = 0.2  # of a cell's mean speed
STILL_FOR_LONG = 0.25  # the same
# The relative rate of turns away from rests, where the torque goes on and where it plainly stops.
USUAL_AWAY = 0.88
FEWEST_AWAY = 0.68
MANY_LONG_RESTS = 0.055  # of the time; changes of speed and brief rests give 0.04
LOST_IN_A_REST = 0.34  # of the long rests; with no torque, 0.4 or more hold a reversal
TURNS_PER_REST = 0.6  # the most that a lack of torque adds, for each long rest without one
SHORTEST_REST = 0.25  # in P
LONGEST_WINDOW = 0.7  # in P
AROUND_A_REST = 0.15  # in P
AROUND_A_TURN = (0.25, 1.0)  # in P, clear of the wobble that marks the turning point
FEWEST_TURNS = 15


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
    dead_time: float

    def rate_less_ends(self, bootstrap: Bootstrap, crossings: np.ndarray) -> ReversalCount | None:
        """The rate of all turns, less those at ends. `crossings` is each row's speed over length.

        However it turns between them, a cell meets an end once for each length that it travels.
        """
        rate = self.rate(bootstrap, np.ones(len(self.seen)))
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

    def rate(self, bootstrap: Bootstrap, weights: np.ndarray) -> ReversalCount | None:
        """The rate with these `weights` of the rows, or None if turns are too close to count."""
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


def find_reversals(cells: Cells, speeds: np.ndarray, persistence: float) -> TurningPoints:
    """The turns of `cells` with these mean `speeds` and this P."""
    retreats = np.maximum(RETREAT * speeds * persistence, least_retreat(cells))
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
    return TurningPoints(turns.reversals, seen, dead_time)


class Ends(NamedTuple):
    """Whether cells meet their lanes' ends, if that is clear, and the `most` turns that they force.

    `are_likely` asks for less evidence. `most` is a share, and the upper end of a 95% interval.
    """

    are_met: bool | None
    are_likely: bool
    most: float


def find_ends(cells: Cells, turns: np.ndarray, speed: float, persistence: float) -> Ends:
    """A cell that comes back to where it turned stops again at an end, and else goes on."""
    tolerance = AT_AN_END * speed * persistence
    returns, stops = _returns_to_extremes(cells, turns, tolerance)
    # No turn counts within the retreat that follows the one before.
    time = len(cells.steps) * cells.frame_interval
    turns_per_length = len(turns) / (
        speed * max(time - 2 * RETREAT * persistence * len(turns), time / 4)
    )
    chance = min(2 * tolerance * turns_per_length, 0.5)  # of a turn near any given place
    stopping = special.betaincinv(stops + 0.5, returns - stops + 0.5, 1 - TAIL_PROBABILITY)
    stopping = np.clip((stopping - chance) / (1 - chance), 0, 0.5)
    # A cell is as likely to meet an end after a turn of its own, which it then passes, as before
    # one. So where ends force the share f of the turns, f/(1 + f) of the returns are stops.
    most = float(stopping / (1 - stopping))
    if stops and special.bdtrc(stops - 1, returns, 2 * chance) < FALSE_ALARM:
        return Ends(True, True, most)
    are_likely = bool(stops and special.bdtrc(stops - 1, returns, chance) < LIKELY_ENDS)
    if returns >= FEWEST_RETURNS and stops <= returns / 10 and not are_likely:
        return Ends(False, False, most)
    return Ends(None, are_likely, most)


def _returns_to_extremes(cells: Cells, turns: np.ndarray, tolerance: float) -> tuple[int, int]:
    """How often a cell came back to its furthest turning point, and how often it stopped there."""
    returns = stops = 0
    furthest: dict[tuple[int, int], float] = {}
    rows = np.union1d(turns, np.concatenate([cells.first, cells.last]))
    is_turn = np.isin(rows, turns)
    for before, row, turned in zip(rows[:-1], rows[1:], is_turn[1:], strict=True):
        if cells.track[before] != cells.track[row]:
            continue
        heading = 1 if cells.along[row] > cells.along[before] else -1
        side = (cells.track[row], heading)
        reach = heading * cells.along[row]
        beyond = reach - furthest.get(side, np.nan)
        if turned and abs(beyond) <= tolerance:
            returns += 1
            stops += 1
        elif beyond > tolerance:
            returns += 1
        furthest[side] = max(reach, furthest.get(side, reach))
    return returns, stops


def forced_by_rests(
    cells: Cells, turns: np.ndarray, speeds: np.ndarray, persistence: float
) -> float:
    """The greatest share of the `turns` that may have come about in rests without torque."""
    if len(turns) < FEWEST_TURNS:
        return 0.0
    away = _away_from_rests(cells, turns, speeds, persistence)
    by_brief_rests = (USUAL_AWAY - away) / (USUAL_AWAY - FEWEST_AWAY)
    return min(max(by_brief_rests, _forced_by_long_rests(cells, turns, persistence)), 1)


def _forced_by_long_rests(cells: Cells, turns: np.ndarray, persistence: float) -> float:
    """The same where rests of P are common, and hold a turn as often as they would with no torque.

    Noise hides where a rest begins and ends, but not that there is one.
    """
    rows, later = cells.later(cells.frames_in(persistence + cells.frame_interval / 2))
    moved = np.abs(cells.along[later] - cells.along[rows])
    is_still = moved < STILL_FOR_LONG * cells.mean_by_track(moved, rows)[cells.track[rows]]
    begins = rows[is_still]
    ends = later[is_still]
    if not len(begins):
        return 0.0
    is_new = np.append(True, begins[1:] > ends[:-1])
    turns_before = np.searchsorted(turns, begins[is_new])
    has_turn = np.searchsorted(turns, ends[np.roll(is_new, -1)], "right") > turns_before
    # Any turn looks like a rest, so only the others show that cells do rest.
    share = np.sum(~has_turn[np.cumsum(is_new) - 1]) / len(rows)
    if share <= MANY_LONG_RESTS or has_turn.mean() <= LOST_IN_A_REST:
        return 0.0
    return float(TURNS_PER_REST * np.sum(~has_turn) / len(turns))


def _away_from_rests(
    cells: Cells, turns: np.ndarray, speeds: np.ndarray, persistence: float
) -> float:
    """The rate of the `turns` while cells move, over their rate at all times.

    It is near 1 if the torque goes on through a rest, and far less if a resting cell loses its way.
    """
    beyond_noise = least_retreat(cells) / 4 / (STILL * max(float(np.median(speeds)), 1e-100))
    window = np.clip(beyond_noise, SHORTEST_REST * persistence, LONGEST_WINDOW * persistence)
    frames = max(math.ceil(window / cells.frame_interval - 1e-6), 2)
    rows, later = cells.later(frames)
    between = np.minimum(rows[:, None] + np.arange(frames + 1), later[:, None])
    limit = STILL * speeds[cells.track[rows]] * frames * cells.frame_interval
    is_still = np.ptp(cells.along[between], axis=1) < limit
    margin = round(AROUND_A_REST * persistence / cells.frame_interval)
    everywhere = np.arange(len(cells.track))
    begun = np.searchsorted(rows[is_still] - margin, everywhere, "right")
    is_moving = begun == np.searchsorted(later[is_still] + margin, everywhere)
    if not is_moving.any():
        return 1.0
    return float(is_moving[turns].mean() / is_moving.mean())


def pace_at_turns(cells: Cells, turns: np.ndarray, persistence: float) -> tuple[float, float]:
    """The speed just before and after the `turns`, over the cells' usual one, and its error.

    A torque swings a cell round within about P, which gives 1. A cell that is merely slow to
    change its direction is slow to turn round too. Both are NaN where the film cannot tell.
    """
    frames = persistence / cells.frame_interval
    has_room = (cells.age >= frames) & (cells.age[cells.last][cells.track] - cells.age >= frames)
    rows = np.flatnonzero(has_room)
    turns = turns[has_room[turns]]
    near, far = AROUND_A_TURN
    if len(turns) < FEWEST_TURNS or frames < 2.5:
        return math.nan, math.nan

    def place(centres: np.ndarray, lag: float) -> np.ndarray:
        return np.interp(cells.clock[centres] + lag * frames, cells.clock, cells.along)

    usual = cells.mean_by_track(np.abs(place(rows, 0.5) - place(rows, -0.5)), rows)
    wide = place(turns, far) + place(turns, -far)
    outwards = np.sign(2 * cells.along[turns] - wide)
    moved = outwards * (place(turns, near) + place(turns, -near) - wide) / 2 / (far - near)
    paces = ratio(moved, usual[cells.track[turns]])
    return float(paces.mean()), float(paces.std() / math.sqrt(len(paces)))
