"""A channel's ends: whether cells meet them, and which stretches of track they cannot affect."""

import numpy as np
import pandas as pd
from scipy import special

from velalign.tracks.cells import Cells
from velalign.tracks.inference.fitting import FALSE_ALARM
from velalign.tracks.resampling import ratio

AT_AN_END = 0.25  # in v0 P
FEWEST_RETURNS = 5
FASTEST = 0.9  # the quantile of the speed that counts as a cell's top speed
LEAST_TOP_SPEED = 1.2  # in mean speeds


def clearance(cells: Cells, margin: float) -> np.ndarray:
    """How far each point lies, beyond `margin`, inside the ground that its cell has covered.

    Row 0 uses the ground covered earlier, and row 1 that covered later. The ends are unknown, and
    a track's extremes will not do for them: in a long channel those are spontaneous reversals.
    A choice made from the past alone cannot favour any future, and the same holds in reverse.
    """
    rows = []
    for order in (slice(None), slice(None, None, -1)):
        along = cells.along[order]
        tracks = pd.Series(along).groupby(cells.track[order])
        inside = np.minimum(along - tracks.cummin().to_numpy(), tracks.cummax().to_numpy() - along)
        rows.append(inside[order] - margin)
    return np.array(rows)


def inside(cells: Cells, margin: float | None) -> np.ndarray:
    """The points further than `margin` from their track's extremes, or all if there are no ends."""
    if margin is None:
        return np.ones(len(cells.track), bool)
    depth, _ = _depth(cells)
    return depth > margin


def _depth(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Each point's distance from the nearer extreme of its track, and that between the extremes."""
    low = np.minimum.reduceat(cells.along, cells.first)[cells.track]
    high = np.maximum.reduceat(cells.along, cells.first)[cells.track]
    return np.minimum(cells.along - low, high - cells.along), high - low


def midway(cells: Cells, local_speeds: np.ndarray) -> float:
    """How much faster cells are in the middle of their range than to either side, or else 1.

    The outermost parts are left out, as any cell is slow where it turns.
    """
    depth = ratio(*_depth(cells))

    def mean_speeds(where: np.ndarray) -> np.ndarray:
        return cells.mean_by_track(local_speeds[where], np.flatnonzero(where))

    middle, sides = mean_speeds(depth > 0.4), mean_speeds((depth > 0.12) & (depth < 0.3))
    ratios = ratio(middle, sides)[(middle > 0) & (sides > 0)]
    faster = int(np.sum(ratios > 1))
    if faster and special.bdtrc(faster - 1, len(ratios), 0.5) < FALSE_ALARM:
        return float(np.median(ratios))
    return 1.0


def top_speeds(cells: Cells, speeds: np.ndarray, persistence: float) -> np.ndarray:
    """For each track of these mean `speeds`, a speed that it seldom keeps up for 2 P."""
    frames = cells.frames_in(2 * persistence)
    rows, later = cells.later(frames)
    if not len(rows):
        return speeds * LEAST_TOP_SPEED
    moved = np.abs(cells.along[later] - cells.along[rows]) / (frames * cells.frame_interval)
    relative = ratio(moved, speeds[cells.track[rows]])
    return speeds * max(np.quantile(relative, FASTEST), LEAST_TOP_SPEED)


def are_met(cells: Cells, turns: np.ndarray, speed: float, persistence: float) -> bool | None:
    """True if cells stop again where they turned before, False if they go on, None if unclear."""
    tolerance = AT_AN_END * speed * persistence
    returns, stops = _returns_to_extremes(cells, turns, tolerance)
    distance = speed * len(cells.steps) * cells.frame_interval
    if stops and distance:
        # The chance of a turn within the tolerance of any given place, doubled to be safe.
        chance = min(2 * 2 * tolerance * len(turns) / distance, 1)
        if special.bdtrc(stops - 1, returns, chance) < FALSE_ALARM:
            return True
    if returns >= FEWEST_RETURNS and stops <= returns / 10:
        return False
    return None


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
        side, reach = (cells.track[row], heading), heading * cells.along[row]
        beyond = reach - furthest.get(side, np.nan)
        if turned and abs(beyond) <= tolerance:
            returns += 1
            stops += 1
        elif beyond > tolerance:
            returns += 1
        furthest[side] = max(reach, furthest.get(side, reach))
    return returns, stops
