"""Whether the cells are of more than one kind."""

import numpy as np
from scipy import special

from velalign.tracks.inference.cells import Cells
from velalign.tracks.inference.resampling import ratio

FEWEST = 20  # tracks
SMALLEST_GROUP = 0.15
# Cutting a normal distribution in two explains 64% of its variance, and a uniform one 75%.
SEPARATED, DISTINCT_SPEEDS = 0.8, 1.8


def two_speeds(speeds: np.ndarray) -> tuple[float, float, float] | None:
    """Where the tracks' speeds fall into two groups: the slow one's share, and both medians."""
    logs = np.sort(np.log(speeds[speeds > 0]))
    count = len(logs)
    if count < FEWEST or not logs.var():
        return None
    slow = np.arange(int(SMALLEST_GROUP * count), int((1 - SMALLEST_GROUP) * count) + 1)
    explained = np.cumsum(logs - logs.mean())[slow - 1] ** 2 / (slow * (count - slow) * logs.var())
    cut = slow[explained.argmax()]
    low, high = np.exp(np.median(logs[:cut])), np.exp(np.median(logs[cut:]))
    separated = explained.max() > max(SEPARATED, 0.64 + 1 / np.sqrt(count))
    return (cut / count, low, high) if separated and high > DISTINCT_SPEEDS * low else None


def unequal_persistence(
    cells: Cells, paces: np.ndarray, window: int, decay_time: float
) -> tuple[float, float]:
    """How much cells differ in the share of their direction that they keep, relative to the mean.

    Chance makes any two stretches of track differ. It is a cell's own trait only so far as the
    first half of its track foretells the second. Also gives the probability of that by chance.
    """
    lag = max(cells.frames_in(decay_time / 2), window + 1)
    begin, end = cells.later(window)
    moves = np.full(cells.position.shape, np.nan)
    moves[begin] = (cells.position[end] - cells.position[begin]) / (window * cells.frame_interval)
    rows, later = cells.later(lag)
    kept = (moves[rows] * moves[later]).sum(axis=1)
    middle = cells.age[cells.last][cells.track[rows]] / 2
    halves = cells.age[later] + window <= middle, cells.age[rows] > middle
    centre = np.minimum(np.arange(len(paces)) + window // 2, cells.last[cells.track])
    scale = cells.mean_by_track(paces)[cells.track[rows]] ** 2
    (kept_first, kept_second), (full_first, full_second) = (
        [
            np.bincount(
                cells.track[rows], np.where(half & np.isfinite(kept), each, 0), cells.n_tracks
            )
            for half in halves
        ]
        for each in (ratio(kept, scale), ratio(paces[centre[rows]] * paces[centre[later]], scale))
    )
    weight = full_first * full_second
    both = weight > 0
    if both.sum() < FEWEST:
        return 0.0, 1.0
    mean = np.average(
        (kept_first + kept_second)[both] / (full_first + full_second)[both], weights=weight[both]
    )
    agreement = ((kept_first - mean * full_first) * (kept_second - mean * full_second))[both]
    if mean <= 0 or agreement.sum() <= 0:
        return 0.0, 1.0
    chance = special.ndtr(-agreement.sum() / np.linalg.norm(agreement - agreement.mean()))
    return float(np.sqrt(agreement.sum() / weight.sum()) / mean), float(chance)
