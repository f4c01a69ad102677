"""Whether the cells are of more than one kind."""

from typing import NamedTuple

import numpy as np
from scipy import special

from velalign.tracks.cells import Cells
from velalign.tracks.resampling import ratio

FEWEST = 20  # tracks
SMALLEST_GROUP = 0.15
# Cutting a normal distribution in two explains 64% of its variance, and a uniform one 75%.
SEPARATED, DISTINCT_SPEEDS = 0.8, 1.8


class TwoSpeeds(NamedTuple):
    """The share of cells in the slower group, and each group's median speed."""

    slow_share: float
    slow: float
    fast: float


def two_speeds(speeds: np.ndarray) -> TwoSpeeds | None:
    """The two groups into which the tracks' mean `speeds` fall, if they do."""
    logs = np.sort(np.log(speeds[speeds > 0]))
    count = len(logs)
    if count < FEWEST or not logs.var():
        return None
    cuts = np.arange(int(SMALLEST_GROUP * count), int((1 - SMALLEST_GROUP) * count) + 1)
    explained = np.cumsum(logs - logs.mean())[cuts - 1] ** 2 / (cuts * (count - cuts) * logs.var())
    cut = cuts[explained.argmax()]
    slow, fast = np.exp(np.median(logs[:cut])), np.exp(np.median(logs[cut:]))
    separated = explained.max() > max(SEPARATED, 0.64 + 1 / np.sqrt(count))
    if separated and fast > DISTINCT_SPEEDS * slow:
        return TwoSpeeds(cut / count, slow, fast)
    return None


def unequal_persistence(
    cells: Cells, local_speeds: np.ndarray, window: int, decay_time: float
) -> tuple[float, float]:
    """How much cells differ in the share of their direction that they keep, and its p-value.

    The share is that kept for half the `decay_time`, by velocities over `window` frames, and the
    spread is relative to its mean. Chance makes any two stretches of track differ, so only what the
    first half of a track foretells of the second counts as the cell's own trait.
    """
    begin, end = cells.later(window)
    moves = np.full(cells.position.shape, np.nan)
    moves[begin] = (cells.position[end] - cells.position[begin]) / (window * cells.frame_interval)
    rows, later = cells.later(max(cells.frames_in(decay_time / 2), window + 1))
    track = cells.track[rows]
    centre = np.minimum(np.arange(len(local_speeds)) + window // 2, cells.last[cells.track])
    scale = cells.mean_by_track(local_speeds)[track] ** 2
    kept = ratio((moves[rows] * moves[later]).sum(axis=1), scale)
    possible = ratio(local_speeds[centre[rows]] * local_speeds[centre[later]], scale)

    def sums(half: np.ndarray) -> list[np.ndarray]:
        used = half & np.isfinite(kept)
        return [np.bincount(track[used], each[used], cells.n_tracks) for each in (kept, possible)]

    middle = cells.age[cells.last][track] / 2
    kept_first, possible_first = sums(cells.age[later] + window <= middle)
    kept_second, possible_second = sums(cells.age[rows] > middle)
    weight = possible_first * possible_second
    both = weight > 0
    if both.sum() < FEWEST:
        return 0.0, 1.0
    shares = (kept_first + kept_second)[both] / (possible_first + possible_second)[both]
    mean = np.average(shares, weights=weight[both])
    excess_first = kept_first - mean * possible_first
    excess_second = kept_second - mean * possible_second
    agreement = (excess_first * excess_second)[both]
    if mean <= 0 or agreement.sum() <= 0:
        return 0.0, 1.0
    chance = special.ndtr(-agreement.sum() / np.linalg.norm(agreement - agreement.mean()))
    return float(np.sqrt(agreement.sum() / weight.sum()) / mean), float(chance)
