"""How fast each cell moves from moment to moment, and how far its centroid jitters."""

import numpy as np

from velalign.tracks.cells import Cells
from velalign.tracks.inference.covariance import stride_of
from velalign.tracks.resampling import ratio

WINDOW = 0.35  # in P: long against the jitter, and too short for much turning
MOST_HIDDEN = 0.4
POOLED = 20  # steps
AT_REST = 0.3  # of a cell's mean speed
CLEAR_STEP = 3  # in standard deviations of a step's jitter


def window(cells: Cells, persistence: float) -> int:
    """The frames over which the local speed is taken, for a P of `persistence`."""
    return max(cells.frames_in(WINDOW * persistence), stride_of(cells))


def jitter(cells: Cells, frames: int, turning_time: float = np.inf) -> np.ndarray:
    """Each track's variance on one axis from noise and wobble, which changes of speed do not enter.

    It is seen in how far a point lies to the side of the line between the points `frames` before
    and after it. A direction that diffuses over `turning_time` adds a known part.
    """
    points = cells.points
    following = np.full(len(points) + 1, -1)
    rows, later = cells.later(frames)
    following[rows] = later
    whole = following[later] >= 0
    before, middle, after = (points[each[whole]] for each in (rows, later, following[later]))
    aside = ratio(((middle - before) * (after - before).conj()).imag, np.abs(after - before))
    first = np.abs(middle - before)
    second = np.abs(after - middle)
    lever = ratio(first * second, first + second)
    turning = lever**2 * 4 * frames * cells.frame_interval / (3 * turning_time)

    track = cells.track[rows[whole]]
    sums = np.bincount(track, (aside**2 - turning) / 1.5, cells.n_tracks)
    counts = np.bincount(track, minlength=cells.n_tracks)
    shared = POOLED * frames  # a short track borrows from the others
    return np.maximum((sums + shared * sums.sum() / max(len(track), 1)) / (counts + shared), 0)


def around_points(cells: Cells, frames: int, variance: np.ndarray) -> np.ndarray:
    """The speed over `frames` around the step from each point, less a jitter of that `variance`."""
    first = cells.clock[cells.first][cells.track]
    last = cells.clock[cells.last][cells.track]
    begin = cells.clock - (frames - stride_of(cells)) // 2
    begin = np.maximum(np.minimum(begin, last - frames), first)
    end = np.minimum(begin + frames, last)
    points = cells.centred
    moved = np.interp(end, cells.clock, points) - np.interp(begin, cells.clock, points)
    square = np.abs(moved) ** 2
    noise = np.minimum(4 * variance, cells.mean_by_track(square) / 2)[cells.track]
    duration = np.maximum(end - begin, 1) * cells.frame_interval
    return np.sqrt(np.maximum(square - noise, 0)) / duration


def measure(
    cells: Cells, persistence: float, turning_time: float = np.inf
) -> tuple[np.ndarray, float]:
    """The local speed at each point, and the share of its mean that jitter gives a cell at rest."""
    frames = window(cells, persistence)
    variance = jitter(cells, frames, turning_time)
    speeds = around_points(cells, frames, variance)
    at_rest = 2 / 3 * np.sqrt(variance) / (frames * cells.frame_interval)
    hidden = float(np.median(ratio(at_rest, cells.mean_by_track(speeds))))
    return speeds, min(hidden, MOST_HIDDEN)


def rest_share(cells: Cells, persistence: float, turning_time: float) -> float:
    """The share of time at rest, over steps so long that jitter seldom hides a move."""
    frames = window(cells, persistence)
    variance = jitter(cells, frames, turning_time)
    typical = np.median(cells.mean_by_track(around_points(cells, frames, variance)))
    needed = float(ratio(CLEAR_STEP * np.sqrt(2 * np.median(variance)), typical))
    frames = max(frames, cells.frames_in(min(needed, persistence) + cells.frame_interval / 2))
    speeds = around_points(cells, frames, np.zeros(cells.n_tracks))
    return float(np.mean(speeds < AT_REST * cells.mean_by_track(speeds)[cells.track]))
