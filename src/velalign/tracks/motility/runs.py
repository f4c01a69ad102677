"""Reversals in lanes as one would count them by eye, and the runs between them."""

from typing import NamedTuple

import numpy as np

from velalign.analysis.uncertainty import poisson_interval
from velalign.base.estimate import Estimate
from velalign.tracks.cells import Cells
from velalign.tracks.resampling import Bootstrap, estimate, ratio
from velalign.tracks.turns import find_turns


class Runs(NamedTuple):
    """Means over all the time watched, so that a run which outlasts its track still counts.

    `durations` and `lengths` are of the runs that began with a reversal. One that is not
    `finished` was still going when its track ended.
    """

    rate: Estimate
    mean_duration: Estimate
    mean_length: Estimate
    reversals: np.ndarray
    """The rows of the turning points."""
    retreat: float
    durations: np.ndarray
    lengths: np.ndarray
    finished: np.ndarray


def count_runs(cells: Cells, bootstrap: Bootstrap, retreat: float) -> Runs:
    """The runs along each track's axis, where going back by the length `retreat` ends one."""
    turns = find_turns(cells, np.full(cells.n_tracks, retreat))
    track_ends = cells.last[cells.track[turns.starts]]
    finished = np.append(turns.is_reversal[1:], False)[: len(turns.starts)]
    ends = np.where(finished, np.roll(turns.starts, -1), track_ends)
    durations = (cells.frame[ends] - cells.frame[turns.starts]) * cells.frame_interval
    lengths = np.abs(cells.along[ends] - cells.along[turns.starts])
    whole = turns.is_reversal
    each_run = durations[whole], lengths[whole], finished[whole]

    # A turn shows only once the cell's heading is clear, and only if there is time left to retreat.
    # Each of those takes about as long as the first run took to be confirmed.
    first = turns.starts[~whole]
    headed = turns.confirmed[~whole]
    lead = cells.frame[headed] - cells.frame[first]
    frames = np.maximum(cells.frame[track_ends[~whole]] - cells.frame[headed] - lead, 0)
    watched = bootstrap.total(frames * cells.frame_interval, first)
    if not watched[0]:
        return Runs(Estimate(), Estimate(), Estimate(), turns.reversals, retreat, *each_run)
    covered = np.bincount(cells.track[turns.starts], lengths)[cells.track[first]]
    unwatched = 2 * np.abs(cells.along[headed] - cells.along[first])
    travelled = bootstrap.total(np.maximum(covered - unwatched, 0), first)
    counts = bootstrap.total(np.ones(whole.sum()), turns.reversals)

    def per(exposure: np.ndarray) -> Estimate:
        """Resampling a few events understates their error, so the exact interval is spanned too."""
        if exposure[0] <= 0:
            return Estimate()
        defined = exposure > 0
        resampled = estimate(ratio(counts, exposure)[defined], bootstrap.n_blocks)
        low, high = (end / float(exposure[0]) for end in poisson_interval(counts[0]))
        return Estimate(resampled.value, low, high).spanning(filter(None, resampled.ci))

    rate = per(watched)
    return Runs(rate, rate.inverse(), per(travelled).inverse(), turns.reversals, retreat, *each_run)
